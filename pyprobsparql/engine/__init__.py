"""Jena in this process: the JVM, the bridge to it, and the Store."""
