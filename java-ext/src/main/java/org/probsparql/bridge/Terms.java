package org.probsparql.bridge;

import org.apache.jena.datatypes.xsd.XSDDatatype;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.NodeFactory;
import org.apache.jena.graph.TextDirection;
import org.apache.jena.riot.out.NodeFmtLib;

/**
 * RDF terms as a label and a text. The label is "uri", "bnode", "triple", a language tag after
 * "@", or a datatype IRI. {@code results/terms.py} is the other side.
 */
public final class Terms {
    public static final String STRING = XSDDatatype.XSDstring.getURI();

    private Terms() {}

    public static Value.Term of(Node node) {
        if (node.isURI())
            return new Value.Term("uri", node.getURI());
        if (node.isBlank())
            return new Value.Term("bnode", node.getBlankNodeLabel());
        if (!node.isLiteral())
            return new Value.Term("triple", NodeFmtLib.strNT(node));
        String label = node.getLiteralDatatypeURI();
        if (!node.getLiteralLanguage().isEmpty()) {
            TextDirection direction = node.getLiteralBaseDirection();
            label = "@" + node.getLiteralLanguage() + (direction == null ? "" : "--" + direction.direction());
        }
        return new Value.Term(label, node.getLiteralLexicalForm());
    }

    public static Node node(String label, String text) {
        if (label.equals("uri"))
            return NodeFactory.createURI(text);
        if (label.equals("bnode"))
            return NodeFactory.createBlankNode(text);
        if (label.startsWith("@"))
            return NodeFactory.createLiteralLang(text, label.substring(1));
        return NodeFactory.createLiteralDT(text, NodeFactory.getType(label));
    }
}
