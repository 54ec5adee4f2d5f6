"""The mathematics that rules call for data to loop over. Nothing here builds a circuit."""
