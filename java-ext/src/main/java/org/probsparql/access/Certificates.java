package org.probsparql.access;

/** Where Python finds the certificates that it trusts. Java's view of the environment is fixed at its start. */
public interface Certificates {
    /** The paths of PEM files, one a line. */
    String files();
}
