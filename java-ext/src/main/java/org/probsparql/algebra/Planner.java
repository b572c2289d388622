package org.probsparql.algebra;

import java.util.Optional;
import java.util.stream.Collectors;
import org.apache.jena.atlas.io.IndentedLineBuffer;
import org.apache.jena.shared.PrefixMapping;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.Transformer;
import org.apache.jena.sparql.algebra.op.OpJoin;
import org.apache.jena.sparql.algebra.op.OpLabel;
import org.apache.jena.sparql.algebra.optimize.OptimizerStd;
import org.apache.jena.sparql.algebra.optimize.TransformMergeBGPs;
import org.apache.jena.sparql.algebra.optimize.TransformPathFlatten;
import org.apache.jena.sparql.algebra.optimize.TransformScopeRename;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.Rename;
import org.apache.jena.sparql.serializer.SerializationContext;
import org.apache.jena.sparql.sse.writers.WriterOp;
import org.apache.jena.sparql.util.Context;
import org.probsparql.bridge.Bridge;
import org.probsparql.expr.Columns;

/**
 * Jena's optimiser, with our rewrites before it and between its steps. It plans one query, or the
 * WHERE of one update, and afterwards tells the executor what it found.
 */
public final class Planner extends OptimizerStd {
    private final Bridge bridge;
    private final boolean optimises;
    private final Calls calls;
    private Carriers carriers;
    private boolean hasEquality;

    /** Without {@code optimises} the query runs as written, which is the tests' reference. */
    public Planner(Context context, Bridge bridge, boolean optimises) {
        super(context);
        this.bridge = bridge;
        this.optimises = optimises;
        this.calls = new Calls(bridge);
    }

    @Override
    public Op rewrite(Op op) {
        op = calls.resolve(Transformer.transform(new Sugar(), op));
        if (optimises)
            return super.rewrite(op);
        op = Transformer.transformSkipService(new TransformPathFlatten(), TransformScopeRename.transform(op));
        carriers = new Carriers(op, bridge);
        return transformPropertyFunctions(overload(op, true));
    }

    public boolean optimises() {
        return optimises;
    }

    /** Whether Jena's own executor would do. */
    public boolean isStandard() {
        return !calls.found() && !hasEquality && !carriers.matchesByValue();
    }

    public Carriers carriers() {
        return carriers;
    }

    /** The divergence join that runs in this operator's place, if any. */
    public Optional<OpDivJoin> divJoin(Op op) {
        return optimises ? OpDivJoin.of(op) : Optional.empty();
    }

    /** Whether a prob: function takes this variable. */
    public boolean isOperand(Var var) {
        return calls.operands().contains(Rename.reverseVarRename(var));
    }

    /** The first step after variables are renamed by scope and paths are flattened. */
    @Override
    protected Op transformExprConstantFolding(Op op) {
        carriers = new Carriers(op, bridge);
        return super.transformExprConstantFolding(overload(op, false));
    }

    /** The first step after equalities became joins, and the last before ORDER BY is fused with LIMIT. */
    @Override
    protected Op transformFilterDisjunction(Op op) {
        op = overload(op, true);
        if (isStandard())
            return super.transformFilterDisjunction(op);
        // Jena's step is left out: it gives a row twice when both sides of || hold.
        return Transformer.transformSkipService(new Lifting(), op);
    }

    @Override
    protected Op transformJoinStrategy(Op op) {
        return isStandard() ? super.transformJoinStrategy(op) : new JoinStrategy(carriers).apply(TestPlacement.apply(op));
    }

    /** A join of two plain patterns that is still there is a divergence join, or goes by value. */
    @Override
    protected Op transformMergeBGPs(Op op) {
        return isStandard() ? super.transformMergeBGPs(op) : apply(new TransformMergeBGPs() {
            @Override
            public Op transform(OpJoin join, Op left, Op right) {
                return join.copy(left, right);
            }
        }, op);
    }

    private Op overload(Op op, boolean betweenVariables) {
        Overloading overloading = new Overloading(carriers, bridge, betweenVariables);
        op = overloading.apply(op);
        hasEquality |= overloading.hasEquality();
        return op;
    }

    /** The plan in Jena's notation, with its divergence joins and what runs in batches or by value. */
    public String explain(Op op, PrefixMapping prefixes) {
        IndentedLineBuffer out = new IndentedLineBuffer();
        Op plan = annotate(rewrite(op));
        if (!carriers.shared().isEmpty())
            out.println("# joined by value: " + carriers.shared().stream().map(Var::toString).collect(Collectors.joining(" ")));
        WriterOp.outputNoPrologue(out, plan, new SerializationContext(prefixes));
        return out.asString();
    }

    private Op annotate(Op op) {
        Optional<OpDivJoin> divJoin = divJoin(op);
        if (divJoin.isPresent())
            return divJoin.get().mapSides(this::annotate);
        Op annotated = Ops.mapChildren(op, this::annotate);
        return Ops.expressions(op).stream().anyMatch(Columns::isBatched) ? OpLabel.create("in batches", annotated) : annotated;
    }
}
