package org.probsparql.exec;

import java.util.BitSet;
import java.util.Iterator;
import java.util.List;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingBuilder;

/** OPTIONAL, with a whole batch of left rows fed into the right side. */
record OptionalMatch(Op right, ExecutionContext context) {
    Iterator<Binding> apply(List<Binding> rows) {
        Tagged batch = new Tagged(rows);
        BitSet matched = new BitSet();
        Iterator<Binding> matches = Iter.map(batch.feed(right, context), match -> {
            int place = batch.placeOf(match);
            matched.set(place);
            BindingBuilder untagged = Binding.builder(rows.get(place));
            match.forEach((var, term) -> {
                if (!var.equals(batch.tag()) && !untagged.contains(var))
                    untagged.add(var, term);
            });
            return untagged.build();
        });
        return Unmatched.after(matches, rows, matched);
    }
}
