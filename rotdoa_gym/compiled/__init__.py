"""How rules become machine code, and its tools: random streams, the Gram tile and threads."""
