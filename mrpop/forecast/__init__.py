"""Drawing the future of each component from its fit. Models say what happened; rules say what follows."""
