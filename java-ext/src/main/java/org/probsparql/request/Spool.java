package org.probsparql.request;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.function.Consumer;
import org.apache.jena.atlas.io.IO;
import org.probsparql.Fault;

/** A whole answer, written once and then read once. Past a few MB it goes to a temporary file. */
public final class Spool extends OutputStream {
    private static final int IN_MEMORY = 4 << 20, CHUNK = 1 << 20;

    private byte[] buffer = new byte[1024];
    private int buffered;
    private FileChannel file;
    private long spilled, served;

    private Spool() {}

    static Spool fill(Consumer<OutputStream> writer) {
        Spool spool = new Spool();
        try {
            writer.accept(spool);
            return spool;
        } catch (RuntimeException | Error failure) {
            spool.discard();
            throw failure;
        }
    }

    @Override
    public void write(int value) {
        write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) {
        if (buffered + length > IN_MEMORY)
            spill();
        if (buffered + length > buffer.length)
            buffer = Arrays.copyOf(buffer, Math.max(buffered + length, 2 * buffer.length));
        System.arraycopy(bytes, offset, buffer, buffered, length);
        buffered += length;
    }

    private void spill() {
        try {
            if (file == null)
                file = FileChannel.open(Files.createTempFile("probsparql-", ".answer"),
                        StandardOpenOption.READ, StandardOpenOption.WRITE, StandardOpenOption.DELETE_ON_CLOSE);
            for (ByteBuffer pending = ByteBuffer.wrap(buffer, 0, buffered); pending.hasRemaining();)
                spilled += file.write(pending);
            buffered = 0;
        } catch (IOException exception) {
            throw new Fault(Fault.Kind.ENGINE, "cannot keep the answer in a temporary file: " + exception.getMessage());
        }
    }

    public long size() {
        return spilled + buffered;
    }

    /** The next part of the answer, while any is left. */
    public byte[] read() throws IOException {
        byte[] chunk;
        if (served < spilled) {
            ByteBuffer target = ByteBuffer.allocate((int) Math.min(CHUNK, spilled - served));
            while (target.hasRemaining())
                file.read(target, served + target.position());
            chunk = target.array();
        } else {
            chunk = Arrays.copyOf(buffer, buffered);
        }
        served += chunk.length;
        return chunk;
    }

    public void discard() {
        buffer = null;
        IO.closeSilent(file);
    }
}
