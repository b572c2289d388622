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
import org.apache.jena.vocabulary.RDF;

/** Hands on, in batches, what validation reads of a parser's output: links, and literals of some datatypes or predicates. */
public final class Statements extends StreamRDFBase {
    public interface Batches {
        /**
         * A JSON array of [subject, predicate, datatype, object], which crosses in one call. A resource is written as
         * in N-Triples and has an empty datatype, and a literal is its lexical form.
         */
        void accept(String batch);
    }

    private static final int BATCH_CHARACTERS = 1 << 21;

    private final Set<String> datatypes, predicates;
    private final Batches batches;
    private final List<String> rows = new ArrayList<>();
    private int characters;

    public Statements(String[] datatypes, String[] predicates, Batches batches) {
        this.datatypes = Set.of(datatypes);
        this.predicates = Set.of(predicates);
        this.batches = batches;
    }

    @Override
    public void triple(Triple triple) {
        read(triple, true);
    }

    @Override
    public void quad(Quad quad) {
        read(quad.asTriple(), true);
    }

    private void read(Triple triple, boolean isAsserted) {
        Node object = triple.getObject();
        if (object.isTripleTerm()) {
            read(object.getTriple(), false);
        } else if (object.isLiteral()) {
            if (datatypes.contains(object.getLiteralDatatypeURI()) || isAsserted && predicates.contains(triple.getPredicate().getURI()))
                add(triple, object.getLiteralDatatypeURI(), object.getLiteralLexicalForm());
        } else if (isAsserted && !triple.getPredicate().equals(RDF.Nodes.type)) {
            add(triple, "", written(object));
        }
    }

    private void add(Triple triple, String datatype, String object) {
        String row = "[" + String.join(",", quoted(written(triple.getSubject())), quoted(written(triple.getPredicate())),
                quoted(datatype), quoted(object)) + "]";
        rows.add(row);
        characters += row.length();
        if (characters >= BATCH_CHARACTERS)
            flush();
    }

    @Override
    public void flush() {
        String batch = rows.toString();
        rows.clear();
        characters = 0;
        batches.accept(batch);
    }

    /** Jena's writers are slow, and nearly every IRI needs no escape. */
    private static String written(Node node) {
        return node.isURI() && isPlain(node.getURI(), "<>\"{}|^`\\ ") ? "<" + node.getURI() + ">" : NodeFmtLib.strNT(node);
    }

    private static String quoted(String text) {
        return isPlain(text, "\"\\") ? "\"" + text + "\"" : JSWriter.outputQuotedString(text);
    }

    private static boolean isPlain(String text, String special) {
        for (int i = 0; i < text.length(); i++)
            if (text.charAt(i) < ' ' || text.charAt(i) > '~')
                return false;
        return special.chars().allMatch(character -> text.indexOf(character) < 0);
    }
}
