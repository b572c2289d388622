package org.probsparql.exec;

import java.util.Iterator;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.jena.sparql.ARQConstants;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.QueryIterator;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingFactory;
import org.apache.jena.sparql.engine.iterator.QueryIterPlainWrapper;
import org.apache.jena.sparql.engine.main.QC;
import org.apache.jena.sparql.util.NodeFactoryExtra;

/** A batch of rows, each tagged with its place, so that one run of a pattern can serve them all. */
record Tagged(List<Binding> rows, Var tag) {
    /** The rows may already carry the tags of enclosing patterns. */
    Tagged(List<Binding> rows) {
        this(rows, Stream.iterate(0, depth -> depth + 1)
                .map(depth -> Var.alloc(ARQConstants.allocVarMarker + "place" + depth))
                .filter(tag -> !rows.getFirst().contains(tag))
                .findFirst()
                .orElseThrow());
    }

    QueryIterator feed(Op pattern, ExecutionContext context) {
        Iterator<Binding> tagged = IntStream.range(0, rows.size())
                .mapToObj(i -> BindingFactory.binding(rows.get(i), tag, NodeFactoryExtra.intToNode(i)))
                .iterator();
        return QC.execute(pattern, QueryIterPlainWrapper.create(tagged, context), context);
    }

    /** The place of the row that a match extends. */
    int placeOf(Binding match) {
        return Integer.parseInt(match.get(tag).getLiteralLexicalForm());
    }
}
