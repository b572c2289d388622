package org.probsparql.storage;

import java.io.OutputStream;
import java.util.Map;
import java.util.Set;
import org.apache.jena.graph.Graph;
import org.apache.jena.graph.Node;
import org.apache.jena.query.QueryCancelledException;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.RDFFormat;
import org.apache.jena.riot.RDFLanguages;
import org.apache.jena.riot.RDFWriter;
import org.apache.jena.riot.RDFWriterBuilder;
import org.apache.jena.riot.RDFWriterRegistry;
import org.apache.jena.riot.out.NodeFmtLib;
import org.apache.jena.shared.JenaException;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.Quad;
import org.apache.jena.system.G;
import org.probsparql.Fault;

/** Writes RDF, with every lexical form as it is stored. The stream is left open. */
public final class RdfOutput {
    /** Jena's default writers for these analyse the whole graph first, some of them recursively. */
    private static final Map<Lang, RDFFormat> PLAIN = Map.of(
            Lang.TURTLE, RDFFormat.TURTLE_BLOCKS,
            Lang.N3, RDFFormat.TURTLE_BLOCKS,
            Lang.TRIG, RDFFormat.TRIG_BLOCKS,
            Lang.RDFXML, RDFFormat.RDFXML_PLAIN,
            Lang.JSONLD, RDFFormat.JSONLD_PLAIN);
    /** The writers of these garble what RDF 1.2 added. */
    private static final Set<Lang> RDF_1_1 = Set.of(Lang.RDFXML, Lang.JSONLD, Lang.RDFJSON, Lang.TRIX);

    private RdfOutput() {}

    public static void write(OutputStream out, Graph graph, Lang lang) {
        write(out, RDFWriter.source(graph), () -> G.triples2quadsDftGraph(graph.find()), lang);
    }

    /** Refuses a format of triples if there are named graphs, which it would drop. */
    public static void write(OutputStream out, DatasetGraph dataset, Lang lang) {
        if (RDFLanguages.isQuads(lang))
            write(out, RDFWriter.source(dataset), dataset::find, lang);
        else if (dataset.listGraphNodes().hasNext())
            throw new Fault(Fault.Kind.DATA, lang.getLabel()
                    + " cannot hold named graphs: choose one graph, or N-Quads or TriG");
        else
            write(out, dataset.getDefaultGraph(), lang);
    }

    private static void write(OutputStream out, RDFWriterBuilder writer, Iterable<Quad> quads, Lang lang) {
        try {
            if (RDF_1_1.contains(lang))
                quads.forEach(RdfOutput::refuseRdf12);
            if (lang.equals(Lang.TRIX))
                TrixOutput.write(out, quads.iterator());
            else
                writer.format(PLAIN.getOrDefault(lang, RDFWriterRegistry.defaultSerialization(lang))).output(out);
        } catch (QueryCancelledException cancelled) {
            throw cancelled;
        } catch (JenaException error) {
            throw new Fault(Fault.Kind.DATA, "%s cannot hold this data, though N-Quads can: %s"
                    .formatted(lang.getLabel(), error.getMessage()));
        }
    }

    private static void refuseRdf12(Quad quad) {
        Node object = quad.getObject();
        if (object.isTripleTerm() || object.isLiteral() && object.getLiteralBaseDirection() != null)
            throw new JenaException("it has no triple terms or text directions, as in " + NodeFmtLib.strNT(object));
    }
}
