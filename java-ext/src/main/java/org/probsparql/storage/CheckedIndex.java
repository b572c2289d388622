package org.probsparql.storage;

import java.util.Iterator;
import java.util.function.Supplier;
import org.apache.jena.atlas.iterator.IteratorWrapper;
import org.apache.jena.atlas.lib.tuple.Tuple;
import org.apache.jena.tdb2.store.NodeId;
import org.apache.jena.tdb2.store.tupletable.TupleIndexRecord;

/**
 * An index of statements, whose failure to be read is {@link Damage}. It is no wrapper, because
 * Jena lists graphs quickly only from an index of this class.
 */
final class CheckedIndex extends TupleIndexRecord {
    private final String failure;

    CheckedIndex(TupleIndexRecord index) {
        super(index.getTupleLength(), index.getMapping(), index.getName(),
                index.getRangeIndex().getRecordFactory(), index.getRangeIndex());
        failure = "its index " + index.getName() + " cannot be read";
    }

    @Override
    protected Iterator<Tuple<NodeId>> performFind(Tuple<NodeId> pattern) {
        return checked(() -> super.performFind(pattern));
    }

    @Override
    public Iterator<Tuple<NodeId>> all() {
        return checked(super::all);
    }

    private Iterator<Tuple<NodeId>> checked(Supplier<Iterator<Tuple<NodeId>>> search) {
        return new IteratorWrapper<>(Damage.watch(failure, search)) {
            @Override
            public boolean hasNext() {
                return Damage.watch(failure, super::hasNext);
            }

            @Override
            public Tuple<NodeId> next() {
                return Damage.watch(failure, super::next);
            }
        };
    }
}
