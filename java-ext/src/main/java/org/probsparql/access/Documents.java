package org.probsparql.access;

import org.probsparql.storage.RdfInput;

/** Python's reader of RDF files, which knows their formats, compression and encodings. */
public interface Documents {
    /** Parses {@code file}, the content of {@code url}. Returns why it could not, or null. */
    String read(String file, String url, String mediaType, RdfInput parser);
}
