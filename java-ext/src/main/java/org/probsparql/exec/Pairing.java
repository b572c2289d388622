package org.probsparql.exec;

import java.util.Iterator;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.sparql.engine.binding.Binding;

/** Proposes the right rows that each row of a left batch may join. */
interface Pairing {
    /** A left row, by its place in the batch, and a right row. */
    record Pair(int left, Binding right) {}

    Iterator<Pair> pairs(List<Binding> left);

    /** Every row in the left row's bucket. */
    static Pairing byHash(Buckets buckets) {
        return left -> {
            int[] found = buckets.find(left);
            Iterator<Integer> rows = IntStream.range(0, found.length).filter(row -> found[row] >= 0).iterator();
            return Iter.flatMap(rows, row -> Iter.map(buckets.get(found[row]).iterator(), right -> new Pair(row, right)));
        };
    }
}
