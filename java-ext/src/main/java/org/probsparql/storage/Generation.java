package org.probsparql.storage;

import java.nio.file.Path;
import java.util.Objects;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.dboe.base.file.ChannelManager;
import org.apache.jena.dboe.base.file.Location;
import org.apache.jena.dboe.sys.Names;
import org.apache.jena.dboe.transaction.txn.TransactionException;
import org.apache.jena.dboe.transaction.txn.journal.Journal;
import org.apache.jena.dboe.transaction.txn.journal.JournalEntryType;
import org.apache.jena.sparql.engine.main.QC;
import org.apache.jena.sparql.engine.optimizer.reorder.ReorderTransformation;
import org.apache.jena.tdb2.params.StoreParams;
import org.apache.jena.tdb2.params.StoreParamsBuilder;
import org.apache.jena.tdb2.params.StoreParamsCodec;
import org.apache.jena.tdb2.solver.OpExecutorTDB2;
import org.apache.jena.tdb2.store.DatasetGraphTDB;
import org.apache.jena.tdb2.store.QuadTable;
import org.apache.jena.tdb2.store.StoragePrefixesTDB;
import org.apache.jena.tdb2.store.StorageTDB;
import org.apache.jena.tdb2.store.TDB2StorageBuilder;
import org.apache.jena.tdb2.store.TripleTable;
import org.apache.jena.tdb2.store.nodetable.NodeTable;
import org.apache.jena.tdb2.store.nodetupletable.NodeTupleTable;
import org.apache.jena.tdb2.sys.DatabaseOps;

/**
 * Opens and closes one set of TDB2's files, a Data-NNNN folder. The methods are synchronised
 * because Jena's table of open channels is not.
 */
final class Generation {
    /** Jena caches a million terms, and as many distributions would fill a small heap for good. */
    private static final int MOST_CACHED_TERMS = (int) (Runtime.getRuntime().maxMemory() / 4096);

    private Generation() {}

    static DatasetGraphTDB inMemory() {
        return exact(TDB2StorageBuilder.build(Location.mem()));
    }

    /** Settings in the folder come before those of the store, as they do for Jena. */
    static synchronized DatasetGraphTDB open(Path folder) {
        Location own = Location.create(folder);
        Location store = Location.create(folder.getParent());
        StoreParams params = Objects.requireNonNullElse(StoreParamsCodec.read(own),
                Objects.requireNonNullElse(StoreParamsCodec.read(store), StoreParams.getDftStoreParams()));
        // All snapshots share the cache of missing terms, so a reader of an old one could hide a
        // term that has since been committed.
        params = StoreParamsBuilder.create("probsparql", params).nodeMissCacheSize(0)
                .nodeId2NodeCacheSize(Math.min(params.getNodeId2NodeCacheSize(), MOST_CACHED_TERMS))
                .build();
        ReorderTransformation order = DatabaseOps.chooseReorderTransformation(own);
        if (order == null)
            order = DatabaseOps.chooseReorderTransformation(store);
        dropUncommitted(own);
        try {
            return exact(TDB2StorageBuilder.build(own, params, order));
        } catch (RuntimeException | InternalError failure) {
            ChannelManager.release(own.absolute(Names.journalFile));
            throw failure;
        }
    }

    static synchronized void close(DatasetGraphTDB storage) {
        storage.shutdown();
    }

    /** A kill or a full disk can tear the journal's last entry, and Jena would refuse to open. */
    private static void dropUncommitted(Location location) {
        Journal journal = Journal.create(location);
        try {
            if (!hasCommit(journal))
                journal.truncate(0);
        } finally {
            journal.close();
        }
    }

    /** The journal holds one transaction at most, and its commit is the last entry. */
    private static boolean hasCommit(Journal journal) {
        try {
            return Iter.anyMatch(journal.entries(), entry -> entry.getType() == JournalEntryType.COMMIT);
        } catch (TransactionException torn) {
            return false;
        }
    }

    private static DatasetGraphTDB exact(DatasetGraphTDB stock) {
        NodeTupleTable triples = stock.getTripleTable().getNodeTupleTable();
        NodeTupleTable quads = stock.getQuadTable().getNodeTupleTable();
        NodeTable nodes = new ExactNodeTable(triples.getNodeTable());
        StorageTDB tables = new StorageTDB(stock.getTxnSystem(),
                new TripleTable(triples.getTupleTable().getIndexes(), nodes),
                new QuadTable(quads.getTupleTable().getIndexes(), nodes));
        DatasetGraphTDB storage = new DatasetGraphTDB(stock.getLocation(), stock.getStoreParams(),
                stock.getReorderTransform(), tables, (StoragePrefixesTDB) stock.getStoragePrefixes(),
                stock.getTxnSystem());
        QC.setFactory(storage.getContext(), OpExecutorTDB2.OpExecFactoryTDB);
        return storage;
    }
}
