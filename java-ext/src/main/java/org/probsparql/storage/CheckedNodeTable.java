package org.probsparql.storage;

import org.apache.jena.dboe.base.file.BinaryDataFile;
import org.apache.jena.graph.Node;
import org.apache.jena.tdb2.store.NodeId;
import org.apache.jena.tdb2.store.NodeIdInline;
import org.apache.jena.tdb2.store.nodetable.NodeTableTRDF;
import org.apache.jena.tdb2.store.nodetable.NodeTableWrapper;

/**
 * Notices damage to the file of terms. TDB2 has no checksums, but it indexes each term by its hash,
 * so a term that has been overwritten does not lead back to its id. This lies under the cache.
 */
final class CheckedNodeTable extends NodeTableWrapper {
    private static final String BAD_INDEX = "its index of terms cannot be read";

    private final BinaryDataFile terms;
    /** The place of the last term that has been written since opening. */
    private volatile long newest = -1;

    CheckedNodeTable(NodeTableTRDF files) {
        super(files);
        terms = files.getData();
    }

    @Override
    public NodeId getAllocateNodeId(Node node) {
        NodeId id = nodeTable.getAllocateNodeId(node);
        newest = Math.max(newest, id.getPtrLocation());
        return id;
    }

    @Override
    public NodeId getNodeIdForNode(Node node) {
        return Damage.watch(BAD_INDEX, () -> nodeTable.getNodeIdForNode(node));
    }

    @Override
    public Node getNodeForNodeId(NodeId id) {
        // All snapshots share the cache, so a reader can come by the id of a term after its time.
        if (id.getPtrLocation() <= newest && id.getPtrLocation() >= terms.length())
            return null;
        Node node = Damage.watch("a term cannot be read", () -> nodeTable.getNodeForNodeId(id));
        if (node == null || !node.isConcrete() && !node.isTripleTerm()
                || keepsItsHash(node) && !id.equals(getNodeIdForNode(node)))
            throw Damage.found("a term is not the one that was stored", null);
        return node;
    }

    /** Stock Jena respells numbers after hashing them, and language tags when it reads them. */
    private static boolean keepsItsHash(Node node) {
        if (node.isLiteral())
            return node.getLiteralLanguage().isEmpty() && !NodeIdInline.hasInlineDatatype(node);
        return !node.isTripleTerm();
    }
}
