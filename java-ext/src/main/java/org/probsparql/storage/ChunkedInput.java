package org.probsparql.storage;

import java.io.InputStream;

/** Bytes that Python supplies, in chunks large enough to make the crossing free. */
public final class ChunkedInput extends InputStream {
    public interface Chunks {
        /** The next chunk, or null after the last. */
        byte[] next();
    }

    private final Chunks chunks;
    private byte[] chunk = {};
    private int position;

    public ChunkedInput(Chunks chunks) {
        this.chunks = chunks;
    }

    @Override
    public int read() {
        return hasMore() ? chunk[position++] & 0xFF : -1;
    }

    @Override
    public int read(byte[] target, int offset, int length) {
        if (length == 0)
            return 0;
        if (!hasMore())
            return -1;
        int count = Math.min(length, chunk.length - position);
        System.arraycopy(chunk, position, target, offset, count);
        position += count;
        return count;
    }

    boolean hasMore() {
        while (chunk != null && position == chunk.length) {
            chunk = chunks.next();
            position = 0;
        }
        return chunk != null;
    }
}
