package org.probsparql.algebra;

import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.TransformCopy;
import org.apache.jena.sparql.algebra.op.OpDistinct;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.algebra.op.OpProject;
import org.apache.jena.sparql.algebra.op.OpReduced;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.Rename;
import org.apache.jena.sparql.expr.aggregate.AggCountDistinct;

/** Keeps the variables of blank nodes, paths and our own rewrites out of DISTINCT * and COUNT(DISTINCT *). */
final class Hiding extends TransformCopy {
    @Override
    public Op transform(OpDistinct distinct, Op input) {
        return distinct.copy(named(input));
    }

    @Override
    public Op transform(OpReduced reduced, Op input) {
        return reduced.copy(named(input));
    }

    @Override
    public Op transform(OpGroup group, Op input) {
        boolean comparesRows = group.getAggregators().stream().anyMatch(each -> each.getAggregator() instanceof AggCountDistinct);
        return group.copy(comparesRows ? named(input) : input);
    }

    private static Op named(Op op) {
        return op instanceof OpProject
                ? op
                : new OpProject(op, OpVars.visibleVars(op).stream().filter(var -> Var.isNamedVar(Rename.reverseVarRename(var))).toList());
    }
}
