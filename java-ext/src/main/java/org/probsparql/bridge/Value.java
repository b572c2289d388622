package org.probsparql.bridge;

/** What one cell of a {@link Frame} holds. An unbound cell is null. */
public sealed interface Value {
    /** Tells apart values of one class that cannot share a part of a frame. */
    default String label() {
        return "";
    }

    record Real(double number) implements Value {}

    record Whole(long number) implements Value {}

    record Truth(boolean holds) implements Value {}

    /** An RDF term, as {@link Terms} spells it. */
    record Term(String label, String text) implements Value {}

    /**
     * A parsed distribution, whose numbers only Python can read. Its label names its family and
     * shape. It is equal only to the same parse of the same literal.
     */
    record Parsed(String label, double[] numbers) implements Value {}

    /** An expression error. The label is the reason. */
    record Undefined(String label) implements Value {}
}
