"""R and JAGS, each call in a process of its own."""
