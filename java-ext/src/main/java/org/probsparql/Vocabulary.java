package org.probsparql;

import java.util.Set;

/** The namespaces of the language. */
public final class Vocabulary {
    public static final String PROB = "http://probsparql.org/function#";
    public static final String PF = "http://probsparql.org/property#";
    public static final String UQ = "http://example.org/ontology/uncertainty#";
    public static final String MATH = "http://www.w3.org/2005/xpath-functions/math#";

    /** The functions to which it matters whether two operands are one variable. This serves before names are resolved. */
    public static final Set<String> ON_DRAWS = Set.of(
            "propagate", "probability", "sensitivity", "varianceShare", "budget", "convolve", "multiply", "joint", "greaterThan");

    private Vocabulary() {}
}
