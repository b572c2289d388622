"""once.py LOCATION FILE QUERY: open a store, load a file and answer a query, in a new process.

An empty location is memory, and an empty file is none. Prints the number of rows, and then the
bytes that remain on Java's heap after a collection.
"""

import sys

from pyprobsparql import Store
from pyprobsparql.engine import jvm

if __name__ == "__main__":
    location, file, query = sys.argv[1:]
    with Store(location or None) as store:
        if file:
            store.load(file)
        print(len(store.query(query)), flush=True)
        runtime = jvm.java("java.lang.Runtime").getRuntime()
        runtime.gc()
        print(runtime.totalMemory() - runtime.freeMemory(), flush=True)
