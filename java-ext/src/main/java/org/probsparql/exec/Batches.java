package org.probsparql.exec;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.function.Function;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.atlas.iterator.IteratorSlotted;

/** Cuts a stream into growing batches, so that LIMIT 1 stays quick and a long scan crosses the bridge seldom. */
final class Batches<T, R> extends IteratorSlotted<R> {
    private static final int FIRST = 16, GROWTH = 4;
    private static final long SLOW_NANOS = 200_000_000;

    private final Iterator<T> input;
    private final Function<List<T>, Iterator<R>> process;
    private final int limit;
    private Iterator<R> output = Iter.nullIterator();
    private int size;

    Batches(Iterator<T> input, int limit, Function<List<T>, Iterator<R>> process) {
        this.input = input;
        this.process = process;
        this.limit = limit;
        this.size = Math.min(FIRST, limit);
    }

    @Override
    protected boolean hasMore() {
        while (!output.hasNext()) {
            Iter.close(output);
            List<T> batch = new ArrayList<>(size);
            while (batch.size() < size && input.hasNext())
                batch.add(input.next());
            if (batch.isEmpty())
                return false;
            long start = System.nanoTime();
            output = process.apply(batch);
            // Slow rows gain nothing from larger batches, and tend to have large results.
            if (System.nanoTime() - start < SLOW_NANOS)
                size = Math.min(size * GROWTH, limit);
        }
        return true;
    }

    @Override
    protected R moveToNext() {
        return output.next();
    }

    @Override
    protected void closeIterator() {
        Iter.close(output);
        Iter.close(input);
    }
}
