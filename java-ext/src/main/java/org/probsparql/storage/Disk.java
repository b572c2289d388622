package org.probsparql.storage;

import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.Path;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.commons.lang3.exception.ExceptionUtils;
import org.apache.jena.base.Sys;
import org.apache.jena.dboe.DBOpEnvException;
import org.apache.jena.dboe.base.file.Location;
import org.apache.jena.dboe.transaction.txn.TransactionException;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.system.Txn;
import org.apache.jena.tdb2.store.DatasetGraphSwitchable;
import org.apache.jena.tdb2.store.DatasetGraphTDB;
import org.probsparql.Cancellation;
import org.probsparql.Fault;

/** A TDB2 dataset in a directory: creation, compaction, and what a full disk calls for. */
final class Disk {
    /**
     * TDB2 writes through mapped memory, where the JVM reports a full disk late and by an error
     * that Jena may swallow. So nothing is committed with less room than this.
     */
    private static final long RESERVE = 256 * 1024;

    private final StoreDirectory directory;
    private final DatasetGraphSwitchable dataset;
    private volatile boolean cutShort;

    Disk(Path path, boolean create, Locks locks) throws IOException {
        directory = new StoreDirectory(path, create, locks);
        try {
            directory.sweep();
            if (directory.current().isEmpty())
                create();
            dataset = new DatasetGraphSwitchable(path, Location.create(path), openCurrent());
        } catch (IOException | RuntimeException | InternalError failure) {
            directory.unlock();
            throw failure;
        }
    }

    private void create() throws IOException {
        prepareToWrite();
        Path draft = directory.draft();
        Generation.close(Generation.open(draft));
        requireRoom();
        directory.adopt(draft);
        directory.sweep();
    }

    private DatasetGraphTDB openCurrent() throws IOException {
        Path current = directory.current().orElseThrow();
        cutShort = Generation.isCutShort(current);
        return Generation.open(current);
    }

    DatasetGraph dataset() {
        return dataset;
    }

    Path path() {
        return directory.path();
    }

    /** A count would not notice the loss, and new terms would take the ids of the lost ones. */
    void requireWhole() {
        if (cutShort)
            throw Damage.found("its file of terms is cut short", null);
    }

    void prepareToWrite() throws IOException {
        requireWhole();
        requireRoom();
        directory.mark();
    }

    void requireRoom() {
        if (isFull(path()))
            throw full(path());
    }

    /** Goes back to what the files hold, as after a crash. No transaction may be open. */
    void reopen() throws IOException {
        closeQuietly(dataset.get());
        dataset.set(openCurrent());
    }

    /** Copies the data to a new generation. The caller keeps writers out, and readers on request. */
    void compact(Cancellation cancellation, Consumer<Database.Step> withoutReaders) throws IOException {
        prepareToWrite();
        try {
            Path draft = directory.draft();
            DatasetGraphTDB copy = Generation.open(draft);
            try {
                copyTo(copy, cancellation);
                withoutReaders.accept(() -> {
                    directory.adopt(draft);
                    closeQuietly(dataset.set(copy));
                });
            } finally {
                if (dataset.get() != copy)
                    closeQuietly(copy);
            }
        } catch (RuntimeException | InternalError failure) {
            requireRoom(); // asked now, because the sweep makes room again
            throw failure;
        } finally {
            directory.sweep();
        }
    }

    private void copyTo(DatasetGraphTDB copy, Cancellation cancellation) {
        Txn.executeRead(dataset, () -> Txn.executeWrite(copy, () -> {
            dataset.find().forEachRemaining(quad -> {
                cancellation.check();
                copy.add(quad);
            });
            copy.prefixes().putAll(dataset.prefixes());
            requireRoom();
        }));
    }

    void close() {
        closeQuietly(dataset.get());
        directory.unlock();
        if (Sys.isWindows)
            unmap();
    }

    /** Only a collection unmaps closed files, and so frees their space or lets Windows delete them. */
    static void unmap() {
        System.gc();
    }

    private static void closeQuietly(DatasetGraph storage) {
        try {
            Generation.close((DatasetGraphTDB) storage);
        } catch (RuntimeException | InternalError unflushed) {
            // Every commit is on disk already, so only aborted work can be lost.
        }
    }

    /** Whether this came from the files, and not from the work that was being done on them. */
    static boolean isAtFault(Throwable failure) {
        return ExceptionUtils.indexOfType(failure, Fault.class) < 0
                && ExceptionUtils.stream(failure).anyMatch(cause -> cause instanceof InternalError
                        || cause instanceof DBOpEnvException || isDamage(cause)
                        || cause instanceof IOException && ExceptionUtils.getStackTrace(cause).contains("jena.dboe."));
    }

    /** The B+trees throw all kinds of exception at a block that makes no sense. */
    private static boolean isDamage(Throwable failure) {
        return failure instanceof Damage || failure instanceof RuntimeException
                && !(failure instanceof TransactionException) && Stream.of(failure.getStackTrace())
                        .anyMatch(frame -> frame.getClassName().startsWith("org.apache.jena.dboe.trans.bplustree."));
    }

    static Fault explain(Path path, Throwable failure) {
        if (failure instanceof Fault fault)
            return fault;
        Throwable root = ExceptionUtils.getRootCause(failure);
        if (root instanceof AccessDeniedException)
            return new Fault(Fault.Kind.STORE, "no permission to use " + root.getMessage());
        Damage damage = ExceptionUtils.throwableOfType(failure, Damage.class);
        if ((damage != null || isDamage(root)) && !(root instanceof IOException || root instanceof InternalError))
            return new Fault(Fault.Kind.STORE, "the store at %s is damaged (%s): load a backup into a new directory"
                    .formatted(path, damage == null ? "an index cannot be read" : damage.getMessage()));
        return isFull(path) ? full(path) : new Fault(Fault.Kind.STORE,
                "cannot use the store at " + path + ": " + ExceptionUtils.getMessage(root));
    }

    /** A file system that does not tell its size reports 0 for both. */
    private static boolean isFull(Path path) {
        return path.toFile().getUsableSpace() < RESERVE && path.toFile().getTotalSpace() > 0;
    }

    private static Fault full(Path path) {
        return new Fault(Fault.Kind.STORE, "the disk that holds " + path + " is full, so nothing was changed");
    }
}
