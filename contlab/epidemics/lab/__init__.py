"""The lab for response functions: from one function, or its data, to what it can cause."""
