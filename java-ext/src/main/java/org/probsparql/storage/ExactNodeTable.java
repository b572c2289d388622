package org.probsparql.storage;

import java.util.List;
import org.apache.jena.datatypes.BaseDatatype;
import org.apache.jena.datatypes.RDFDatatype;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.NodeFactory;
import org.apache.jena.tdb2.store.NodeId;
import org.apache.jena.tdb2.store.NodeIdInline;
import org.apache.jena.tdb2.store.nodetable.NodeTable;
import org.apache.jena.tdb2.store.nodetable.NodeTableWrapper;
import org.probsparql.Fault;

/**
 * Keeps TDB2 from changing a value. A number too big for a node id goes to the node file,
 * whose writer cuts an integer to 64 bits and turns xsd:long into xsd:integer, also inside a triple
 * term. That writer knows datatypes by identity, so under a stand-in with the same IRI it stores
 * the text. Hash and encoding are those of any literal, and stock Jena reads them.
 */
final class ExactNodeTable extends NodeTableWrapper {
    private static final int MAX_DEPTH = 63; // past it, Thrift gives up in the middle of a record

    private static final class StandIn extends BaseDatatype {
        private final RDFDatatype original;

        StandIn(RDFDatatype original) {
            super(original.getURI());
            this.original = original;
        }
    }

    ExactNodeTable(NodeTable table) {
        super(table);
    }

    @Override
    public NodeId getAllocateNodeId(Node node) {
        if (depth(node) > MAX_DEPTH)
            throw new Fault(Fault.Kind.DATA, "a store on disk holds triple terms nested " + MAX_DEPTH + " deep at most");
        NodeId inline = inline(node);
        return inline != null ? inline : nodeTable.getAllocateNodeId(disguised(node));
    }

    @Override
    public NodeId getNodeIdForNode(Node node) {
        NodeId inline = inline(node);
        return inline != null ? inline : nodeTable.getNodeIdForNode(disguised(node));
    }

    @Override
    public Node getNodeForNodeId(NodeId id) {
        return revealed(nodeTable.getNodeForNodeId(id));
    }

    @Override
    public List<NodeId> bulkNodeToNodeId(List<Node> nodes, boolean allocate) {
        return nodes.stream().map(allocate ? this::getAllocateNodeId : this::getNodeIdForNode).toList();
    }

    @Override
    public List<Node> bulkNodeIdToNode(List<NodeId> ids) {
        return ids.stream().map(this::getNodeForNodeId).toList();
    }

    private static int depth(Node node) {
        return node.isTripleTerm() ? 1 + depth(node.getTriple().getObject()) : 0;
    }

    /** In a node id these two time zones have the codes of Z and of no zone. */
    private static NodeId inline(Node node) {
        NodeId id = NodeId.inline(node);
        if (id == null)
            return null;
        String lexical = node.getLiteralLexicalForm().strip();
        return lexical.endsWith("-00:15") || lexical.endsWith("-00:30") ? null : id;
    }

    private static Node disguised(Node node) {
        if (node.isTripleTerm())
            return withObject(node, disguised(node.getTriple().getObject()));
        if (NodeIdInline.hasInlineDatatype(node))
            return NodeFactory.createLiteralDT(
                    node.getLiteralLexicalForm(), new StandIn(node.getLiteralDatatype()));
        return node;
    }

    /** The table's cache hands back the very nodes that it was given. */
    private static Node revealed(Node node) {
        if (node != null && node.isTripleTerm())
            return withObject(node, revealed(node.getTriple().getObject()));
        if (node != null && node.isLiteral() && node.getLiteralDatatype() instanceof StandIn standIn)
            return NodeFactory.createLiteralDT(node.getLiteralLexicalForm(), standIn.original);
        return node;
    }

    private static Node withObject(Node tripleTerm, Node object) {
        return NodeFactory.createTripleTerm(
                tripleTerm.getTriple().getSubject(), tripleTerm.getTriple().getPredicate(), object);
    }
}
