DITQASM 2.0;
// Load this file with its own folder as the working folder.
// qudit_dsl: qudit x[0]
// qudit_dsl: qudit x[1]
// qudit_dsl: clean c
// qudit_dsl: garbage g
qreg q [4][3,3,3,3];
cuone (export.3e42ec9dee86970f.npy) q[1];
cutwo (export.83c3172792f8affc.npy) q[0], q[1];
cutwo (export.e4dee10550ea1c99.npy) q[0], q[3];
cuone (export.1dbff663b5de4656.npy) q[1];
