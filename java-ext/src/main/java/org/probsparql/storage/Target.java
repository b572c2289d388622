package org.probsparql.storage;

import java.io.OutputStream;
import java.util.regex.Pattern;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.NodeFactory;
import org.apache.jena.riot.Lang;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.Quad;
import org.probsparql.Fault;

/** One graph of a dataset, or all of it if {@code graph} is null. Use it in a transaction. */
public record Target(DatasetGraph dataset, Node graph) {
    private static final Pattern ABSOLUTE = Pattern.compile(
            "[A-Za-z][A-Za-z0-9+.-]*:[^\\x00-\\x20<>\"{}|^`\\\\]*");

    public static Target of(DatasetGraph dataset, String iri) {
        if (iri != null && !ABSOLUTE.matcher(iri).matches())
            throw new Fault(Fault.Kind.DATA, "the graph name <" + iri + "> is not an absolute IRI");
        return new Target(dataset, iri == null ? null : NodeFactory.createURI(iri));
    }

    public boolean exists() {
        return graph == null || Quad.isDefaultGraph(graph) || dataset.containsGraph(graph);
    }

    public void clear() {
        if (graph == null)
            dataset.clear();
        else
            dataset.deleteAny(writable(graph), Node.ANY, Node.ANY, Node.ANY);
    }

    public Loading loading() {
        return new Loading(dataset::add, dataset.prefixes(), graph);
    }

    public void write(OutputStream out, Lang lang) {
        if (graph == null)
            RdfOutput.write(out, dataset, lang);
        else
            RdfOutput.write(out, dataset.getGraph(graph), lang);
    }

    static Node writable(Node graph) {
        if (Quad.isUnionGraph(graph))
            throw new Fault(Fault.Kind.DATA, "the union graph is a view, and cannot be changed");
        return graph;
    }
}
