"""Single special points: locating them exactly, their normal forms, and their meaning."""
