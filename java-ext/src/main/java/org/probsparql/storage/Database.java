package org.probsparql.storage;

import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.apache.jena.query.QueryCancelledException;
import org.apache.jena.query.TxnType;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.DatasetGraphFactory;
import org.apache.jena.tdb2.DatabaseMgr;
import org.apache.jena.tdb2.TDB2;
import org.probsparql.Cancellation;
import org.probsparql.Fault;

/** A dataset and its transactions. All who open one directory in this process share one. */
public final class Database {
    private static final Map<Path, Database> OPEN = new HashMap<>();
    private static final long POLL_MILLISECONDS = 50;

    private final DatasetGraph dataset;
    private final Path directory;
    private final boolean union;
    private int holders = 1;

    /** Taken before Jena's own lock for writers, since a wait for that cannot be cancelled. */
    private final Lock writer = new ReentrantLock(true);
    private final ReadWriteLock files = new ReentrantReadWriteLock(true);
    private final ThreadLocal<Transaction> outermost = new ThreadLocal<>();

    private Database(DatasetGraph dataset, Path directory, boolean union) {
        this.dataset = dataset;
        this.directory = directory;
        this.union = union;
        if (union)
            dataset.getContext().set(TDB2.symUnionDefaultGraph, true);
    }

    public static Database inMemory(boolean union) {
        return new Database(union ? DatabaseMgr.createDatasetGraph() : DatasetGraphFactory.createTxnMem(), null, union);
    }

    public static Database open(String location, boolean create, boolean union) {
        synchronized (OPEN) {
            Path path = Path.of(location).normalize();
            Database database = OPEN.get(path);
            if (database == null) {
                if (!create && !java.nio.file.Files.isDirectory(path))
                    throw new Fault(Fault.Kind.STORE, "there is no store at " + path);
                database = new Database(DatabaseMgr.connectDatasetGraph(path.toString()), path, union);
                OPEN.put(path, database);
            } else if (database.union != union) {
                throw new Fault(Fault.Kind.STORE, path + " is already open with another default graph");
            } else {
                database.holders++;
            }
            return database;
        }
    }

    public DatasetGraph dataset() {
        return dataset;
    }

    public void release() {
        synchronized (OPEN) {
            if (--holders == 0 && directory != null) {
                OPEN.remove(directory);
                org.apache.jena.tdb2.sys.TDBInternal.expel(dataset);
            }
        }
    }

    public Transaction transaction(boolean write) {
        return new Transaction(write);
    }

    public void compact(Cancellation cancellation) {
        acquire(writer, cancellation);
        try {
            if (directory != null)
                DatabaseMgr.compact(dataset, true);
        } finally {
            writer.unlock();
        }
    }

    private static void acquire(Lock lock, Cancellation cancellation) {
        try {
            while (!lock.tryLock(POLL_MILLISECONDS, TimeUnit.MILLISECONDS))
                cancellation.check();
        } catch (InterruptedException interrupted) {
            throw new QueryCancelledException();
        }
    }

    /** A transaction, or a part of the thread's open one. {@link #end} must follow in any case. */
    public final class Transaction {
        private final boolean write;
        private Transaction whole;
        private boolean done;
        private boolean spoilt;

        private Transaction(boolean write) {
            this.write = write;
        }

        public void begin(Cancellation cancellation) {
            Transaction open = outermost.get();
            if (open != null) {
                open.refuseIfSpoilt();
                if (write && !open.write)
                    throw new Fault(Fault.Kind.STORE, "a read-only transaction cannot write");
                whole = open;
                return;
            }
            if (write)
                acquire(writer, cancellation);
            files.readLock().lock();
            whole = this;
            outermost.set(this);
            dataset.begin(write ? TxnType.WRITE : TxnType.READ);
        }

        public void commit() {
            refuseIfSpoilt();
            if (whole == this && write)
                dataset.commit();
            done = true;
        }

        public void end() {
            if (whole == this) {
                try {
                    if (write && dataset.isInTransaction())
                        dataset.abort();
                    dataset.end();
                } finally {
                    outermost.remove();
                    files.readLock().unlock();
                    if (write)
                        writer.unlock();
                }
            } else if (whole != null && write && !done) {
                whole.spoilt = true;
            }
        }

        private void refuseIfSpoilt() {
            if (spoilt)
                throw new Fault(Fault.Kind.STORE,
                        "a write in this transaction failed, so none of its changes are kept");
        }
    }
}
