package org.probsparql.exec;

import java.util.BitSet;
import java.util.Iterator;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.sparql.engine.binding.Binding;

/** The tail of a left join. */
final class Unmatched {
    private Unmatched() {}

    /** The matches, and then the rows that reading them did not mark. */
    static Iterator<Binding> after(Iterator<Binding> matches, List<Binding> rows, BitSet matched) {
        Supplier<Iterator<Binding>> rest =
                () -> IntStream.range(0, rows.size()).filter(row -> !matched.get(row)).mapToObj(rows::get).iterator();
        return Iter.flatMap(List.<Supplier<Iterator<Binding>>>of(() -> matches, rest).iterator(), Supplier::get);
    }
}
