package org.probsparql.storage;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.apache.jena.atlas.json.io.JSWriter;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.Triple;
import org.apache.jena.riot.out.NodeFmtLib;
import org.apache.jena.riot.system.StreamRDFBase;
import org.apache.jena.sparql.core.Quad;

/** Picks the literals of some datatypes out of a parser's output, and hands them on in batches. */
public final class TypedLiterals extends StreamRDFBase {
    public interface Batches {
        /** A JSON array of [subject, predicate, datatype, lexical form], which crosses in one call. */
        void accept(String batch);
    }

    private static final int BATCH_CHARACTERS = 1 << 20;

    private final Set<String> datatypes;
    private final Batches batches;
    private final List<String> rows = new ArrayList<>();
    private int characters;

    public TypedLiterals(String[] datatypes, Batches batches) {
        this.datatypes = Set.of(datatypes);
        this.batches = batches;
    }

    @Override
    public void triple(Triple triple) {
        Node object = triple.getObject();
        if (object.isTripleTerm()) {
            triple(object.getTriple());
        } else if (object.isLiteral() && datatypes.contains(object.getLiteralDatatypeURI())) {
            String row = "[" + String.join(",",
                    JSWriter.outputQuotedString(describe(triple.getSubject())),
                    JSWriter.outputQuotedString(describe(triple.getPredicate())),
                    JSWriter.outputQuotedString(object.getLiteralDatatypeURI()),
                    JSWriter.outputQuotedString(object.getLiteralLexicalForm())) + "]";
            rows.add(row);
            characters += row.length();
            if (characters >= BATCH_CHARACTERS)
                flush();
        }
    }

    @Override
    public void quad(Quad quad) {
        triple(quad.asTriple());
    }

    @Override
    public void flush() {
        String batch = rows.toString();
        rows.clear();
        characters = 0;
        batches.accept(batch);
    }

    /** The label that the parser gives a blank node would not be found in the file. */
    private static String describe(Node node) {
        return node.isBlank() ? "[]" : NodeFmtLib.strNT(node);
    }
}
