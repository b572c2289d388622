package org.probsparql.storage;

import java.io.OutputStream;
import java.util.Map;
import org.apache.jena.graph.Graph;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.RDFFormat;
import org.apache.jena.riot.RDFLanguages;
import org.apache.jena.riot.RDFWriter;
import org.apache.jena.riot.RDFWriterBuilder;
import org.apache.jena.riot.RDFWriterRegistry;
import org.apache.jena.query.QueryCancelledException;
import org.apache.jena.shared.JenaException;
import org.apache.jena.sparql.core.DatasetGraph;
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

    private RdfOutput() {}

    public static void write(OutputStream out, Graph graph, Lang lang) {
        write(out, RDFWriter.source(graph), lang);
    }

    /** Refuses a format of triples if there are named graphs, which it would drop. */
    public static void write(OutputStream out, DatasetGraph dataset, Lang lang) {
        if (RDFLanguages.isQuads(lang))
            write(out, RDFWriter.source(dataset), lang);
        else if (dataset.listGraphNodes().hasNext())
            throw new Fault(Fault.Kind.DATA, lang.getLabel()
                    + " cannot hold named graphs: choose one graph, or N-Quads or TriG");
        else
            write(out, dataset.getDefaultGraph(), lang);
    }

    private static void write(OutputStream out, RDFWriterBuilder writer, Lang lang) {
        try {
            writer.format(PLAIN.getOrDefault(lang, RDFWriterRegistry.defaultSerialization(lang)))
                    .output(out);
        } catch (QueryCancelledException cancelled) {
            throw cancelled;
        } catch (JenaException error) {
            throw new Fault(Fault.Kind.DATA, "%s cannot hold this data, though N-Quads can: %s"
                    .formatted(lang.getLabel(), error.getMessage()));
        }
    }
}
