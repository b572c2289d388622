package org.probsparql.storage;

import java.io.OutputStream;
import java.util.Iterator;
import org.apache.jena.atlas.io.AWriter;
import org.apache.jena.atlas.io.IO;
import org.apache.jena.graph.Node;
import org.apache.jena.rdf.model.impl.Util;
import org.apache.jena.riot.out.NodeFmtLib;
import org.apache.jena.sparql.core.Quad;
import org.apache.jena.vocabulary.RDF;

/** Writes TriX. Jena's writer pads the last line of a literal of several lines with spaces. */
final class TrixOutput {
    private TrixOutput() {}

    static void write(OutputStream stream, Iterator<Quad> quads) {
        AWriter out = IO.wrapUTF8(stream);
        out.print("<TriX xmlns=\"http://www.w3.org/2004/03/trix/trix-1/\">\n");
        Node graph = null;
        while (quads.hasNext()) {
            Quad quad = quads.next();
            if (!quad.getGraph().equals(graph)) {
                out.print(graph == null ? "<graph>" : "</graph>\n<graph>");
                graph = quad.getGraph();
                out.print(quad.isDefaultGraph() ? "\n" : element(graph) + "\n");
            }
            out.print("  <triple>" + element(quad.getSubject()) + element(quad.getPredicate())
                    + element(quad.getObject()) + "</triple>\n");
        }
        out.print(graph == null ? "</TriX>\n" : "</graph>\n</TriX>\n");
        out.flush();
    }

    private static String element(Node node) {
        if (node.isURI())
            return "<uri>" + Util.substituteEntitiesInElementContent(node.getURI()) + "</uri>";
        if (node.isBlank())
            return "<id>" + NodeFmtLib.encodeBNodeLabel(node.getBlankNodeLabel()) + "</id>";
        String lexical = node.getLiteralLexicalForm();
        String text = node.getLiteralDatatype().equals(RDF.dtXMLLiteral)
                ? lexical : Util.substituteEntitiesInElementContent(lexical);
        if (Util.isSimpleString(node))
            return "<plainLiteral>" + text + "</plainLiteral>";
        if (Util.isLangString(node))
            return "<plainLiteral xml:lang=\"%s\">%s</plainLiteral>"
                    .formatted(Util.substituteStandardEntities(node.getLiteralLanguage()), text);
        return "<typedLiteral datatype=\"%s\">%s</typedLiteral>"
                .formatted(Util.substituteStandardEntities(node.getLiteralDatatypeURI()), text);
    }
}
