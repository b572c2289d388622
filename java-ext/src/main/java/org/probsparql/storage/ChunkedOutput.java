package org.probsparql.storage;

import java.io.ByteArrayOutputStream;
import java.io.OutputStream;

/** Bytes for Python, in chunks. Flushing does nothing, as some writers flush after each row. */
public final class ChunkedOutput extends OutputStream {
    public interface Chunks {
        void accept(byte[] chunk);
    }

    private static final int CHUNK = 1 << 16;

    private final Chunks chunks;
    private final ByteArrayOutputStream buffer = new ByteArrayOutputStream();

    public ChunkedOutput(Chunks chunks) {
        this.chunks = chunks;
    }

    @Override
    public void write(int value) {
        buffer.write(value);
        sendFrom(CHUNK);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) {
        buffer.write(bytes, offset, length);
        sendFrom(CHUNK);
    }

    @Override
    public void close() {
        sendFrom(1);
    }

    private void sendFrom(int size) {
        if (buffer.size() >= size) {
            byte[] chunk = buffer.toByteArray();
            buffer.reset();
            chunks.accept(chunk);
        }
    }
}
