package org.probsparql.bridge;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import org.apache.jena.graph.Node;

/**
 * What each literal parsed to, shared by all queries and bounded in bytes. A query keeps the
 * values that it works on reachable, so eviction never takes one from it.
 */
final class LiteralCache {
    private static final long BYTES = Long.getLong("probsparql.cacheBytes", Runtime.getRuntime().maxMemory() / 8);
    private static final int OVERHEAD = 240; // the headers of the entry, the node and the value

    private static final Cache<Node, Value> PARSED = Caffeine.newBuilder()
            .maximumWeight(BYTES)
            .weigher(LiteralCache::weigh)
            .executor(Runnable::run)
            .build();

    private LiteralCache() {}

    static Value get(Node literal) {
        return PARSED.getIfPresent(literal);
    }

    static void put(Node literal, Value value) {
        PARSED.put(literal, value);
    }

    private static int weigh(Node literal, Value value) {
        int numbers = value instanceof Value.Parsed parsed ? parsed.numbers().length : 0;
        return OVERHEAD + literal.getLiteralLexicalForm().length() + Double.BYTES * numbers;
    }
}
