package org.probsparql.access;

import java.util.function.Consumer;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVisitorBase;
import org.apache.jena.sparql.algebra.op.OpExt;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.algebra.op.OpOrder;
import org.apache.jena.sparql.algebra.op.OpService;
import org.apache.jena.sparql.algebra.walker.Walker;
import org.apache.jena.sparql.expr.E_Function;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprAggregator;
import org.apache.jena.sparql.expr.ExprFunctionN;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.ExprVisitor;
import org.apache.jena.sparql.expr.ExprVisitorBase;

/** Finds every endpoint and function that a plan names, also where Jena's walker does not look. */
final class Inspection extends OpVisitorBase {
    private final Consumer<Node> endpoints;
    private final ExprVisitor calls;

    Inspection(Consumer<Node> endpoints, Consumer<String> functions) {
        this.endpoints = endpoints;
        calls = new ExprVisitorBase() {
            @Override
            public void visit(ExprFunctionN function) {
                if (function instanceof E_Function call)
                    functions.accept(call.getFunctionIRI());
            }
        };
    }

    void walk(Op op) {
        Walker.walk(op, this, calls);
    }

    private void walk(Expr expr) {
        Walker.walk(expr, this, calls);
    }

    @Override
    public void visit(OpService service) {
        endpoints.accept(service.getService());
    }

    @Override
    public void visit(OpOrder order) {
        order.getConditions().forEach(condition -> walk(condition.getExpression()));
    }

    @Override
    public void visit(OpGroup group) {
        group.getGroupVars().getExprs().values().forEach(this::walk);
        for (ExprAggregator aggregate : group.getAggregators()) {
            ExprList arguments = aggregate.getAggregator().getExprList();
            if (arguments != null)
                arguments.forEach(this::walk);
        }
    }

    @Override
    public void visit(OpExt extension) {
        if (extension.effectiveOp() != null)
            walk(extension.effectiveOp());
    }
}
