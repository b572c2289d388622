package org.probsparql.storage;

import java.io.IOException;

/** Python's locks on directories. Java's own end when any code in the process closes the file. */
public interface Locks {
    /** False if another process has it. */
    boolean acquire(String directory) throws IOException;

    void release(String directory);
}
