package org.probsparql.exec;

import java.util.BitSet;
import java.util.Iterator;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.sparql.ARQConstants;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingBuilder;
import org.apache.jena.sparql.engine.binding.BindingFactory;
import org.apache.jena.sparql.engine.iterator.QueryIterPlainWrapper;
import org.apache.jena.sparql.engine.main.QC;
import org.apache.jena.sparql.util.NodeFactoryExtra;

/** OPTIONAL, with a whole batch of left rows fed into the right side. Each is tagged with its place. */
record OptionalMatch(Op right, ExecutionContext context) {
    Iterator<Binding> apply(List<Binding> rows) {
        Var tag = unusedTag(rows.getFirst());
        BitSet matched = new BitSet();
        Iterator<Binding> tagged = IntStream.range(0, rows.size())
                .mapToObj(i -> BindingFactory.binding(rows.get(i), tag, NodeFactoryExtra.intToNode(i)))
                .iterator();
        Iterator<Binding> matches = Iter.map(QC.execute(right, QueryIterPlainWrapper.create(tagged, context), context), match -> {
            int place = Integer.parseInt(match.get(tag).getLiteralLexicalForm());
            matched.set(place);
            BindingBuilder untagged = Binding.builder(rows.get(place));
            match.forEach((var, term) -> {
                if (!var.equals(tag) && !untagged.contains(var))
                    untagged.add(var, term);
            });
            return untagged.build();
        });
        return Unmatched.after(matches, rows, matched);
    }

    /** The rows may already carry the tags of enclosing OPTIONALs. */
    private static Var unusedTag(Binding row) {
        return Stream.iterate(0, depth -> depth + 1)
                .map(depth -> Var.alloc(ARQConstants.allocVarMarker + "place" + depth))
                .filter(tag -> !row.contains(tag))
                .findFirst()
                .orElseThrow();
    }
}
