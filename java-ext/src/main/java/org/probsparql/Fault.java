package org.probsparql;

/** An error with a message for the user. Python raises the error class that its kind names. */
public final class Fault extends RuntimeException {
    public enum Kind { DATA, STORE, SYNTAX, QUERY, ACCESS, ENGINE }

    private final Kind kind;

    public Fault(Kind kind, String message) {
        super(message);
        this.kind = kind;
    }

    public Kind kind() {
        return kind;
    }
}
