package org.probsparql;

/** The namespaces of the language. */
public final class Vocabulary {
    public static final String PROB = "http://probsparql.org/function#";
    public static final String PF = "http://probsparql.org/property#";
    public static final String UQ = "http://example.org/ontology/uncertainty#";

    private Vocabulary() {}
}
