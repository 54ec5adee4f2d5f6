// Grover search on four qubits. Three rounds find 1011 with probability 0.961.
OPENQASM 2.0;
include "qelib1.inc";

// The phase -1 on 1111.
gate flip a, b, c, d { h d; c3x a, b, c, d; h d; }
gate mark a, b, c, d { x b; flip a, b, c, d; x b; }
gate mix a { h a; x a; }
gate unmix a { x a; h a; }
gate round a, b, c, d {
  mark a, b, c, d;
  mix a; mix b; mix c; mix d;
  flip a, b, c, d;
  unmix a; unmix b; unmix c; unmix d;
}

qreg q[4];
creg found[4];

h q;
round q[0], q[1], q[2], q[3];
round q[0], q[1], q[2], q[3];
round q[0], q[1], q[2], q[3];
measure q -> found;
