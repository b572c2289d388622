package org.probsparql.bridge;

import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.apache.jena.sparql.engine.binding.BindingFactory;

/** A {@link Kernels.Index}, in Java's terms. */
public final class JoinIndex {
    private final Bridge bridge;
    private final Kernels.Index index;

    JoinIndex(Bridge bridge, Kernels.Index index) {
        this.bridge = bridge;
        this.index = index;
    }

    /**
     * Chunks of matches, found as they are asked for. Each holds left and right rows by turns.
     * Pairs that cannot be compared become warnings of this function.
     */
    public Iterator<int[]> matches(List<Value[]> left, String function) {
        bridge.cross(() -> new Frame(left).lend(frame -> {
            index.probe(frame);
            return null;
        }));
        return Stream.generate(() -> next(function)).takeWhile(Objects::nonNull).iterator();
    }

    private int[] next(String function) {
        int[] chunk = bridge.cross(index::next);
        List<Value[]> tally = Frame.read(bridge.cross(index::incomparable));
        for (int row = 0; row < tally.getFirst().length; row++) {
            String reason = ((Value.Term) tally.get(0)[row]).text();
            bridge.warn(function, reason, ((Value.Whole) tally.get(1)[row]).number(), BindingFactory.empty());
        }
        return chunk;
    }
}
