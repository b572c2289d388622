package org.probsparql.exec;

import java.util.Iterator;
import java.util.function.Function;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.Triple;
import org.apache.jena.sparql.ARQConstants;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.QueryIterator;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingBuilder;

/**
 * A triple like {@code ?x :p ?x}. TDB2 compares the two places by their ids, and takes the number 7 for the
 * IRI that is stored at offset 7. So the object is matched under another name, and compared as a term.
 */
final class RepeatedObject {
    private static final Var OBJECT = Var.alloc(ARQConstants.allocVarMarker + "object");

    private RepeatedObject() {}

    /** The graph is null for the active one. */
    static boolean isIn(Triple triple, Node graph) {
        Node object = triple.getObject();
        return object.isVariable() && (object.equals(triple.getSubject()) || object.equals(triple.getPredicate()) || object.equals(graph));
    }

    static Iterator<Binding> match(Triple triple, Function<Triple, QueryIterator> byTerm) {
        return Iter.iter(byTerm.apply(Triple.create(triple.getSubject(), triple.getPredicate(), OBJECT)))
                .filter(row -> row.get(OBJECT).equals(row.get(Var.alloc(triple.getObject()))))
                .map(RepeatedObject::withoutObject);
    }

    private static Binding withoutObject(Binding row) {
        BindingBuilder rest = Binding.builder();
        row.forEach((var, term) -> {
            if (!var.equals(OBJECT))
                rest.add(var, term);
        });
        return rest.build();
    }
}
