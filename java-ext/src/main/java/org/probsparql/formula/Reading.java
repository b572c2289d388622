package org.probsparql.formula;

import java.util.List;
import org.apache.jena.sparql.core.Var;

/**
 * A variable at a place where it is read, with the assignments in scope there that may have bound it.
 * {@code level} tells apart the variables of different subqueries that share a name.
 */
public record Reading(Var variable, int level, List<Assignment> assignments) {
    /** Those that a formula sees through. */
    List<Assignment> transparent() {
        return assignments.stream().filter(Assignment::isTransparent).toList();
    }
}
