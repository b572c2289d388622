package org.probsparql.algebra;

import java.util.ArrayList;
import java.util.List;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.Table;
import org.apache.jena.sparql.algebra.TableFactory;
import org.apache.jena.sparql.algebra.op.Op1;
import org.apache.jena.sparql.algebra.op.Op2;
import org.apache.jena.sparql.algebra.op.OpJoin;
import org.apache.jena.sparql.algebra.op.OpMinus;
import org.apache.jena.sparql.algebra.op.OpService;
import org.apache.jena.sparql.algebra.op.OpTable;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingBuilder;
import org.apache.jena.sparql.expr.E_Function;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction;
import org.apache.jena.sparql.expr.ExprFunctionOp;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.ExprVar;
import org.probsparql.Vocabulary;
import org.probsparql.expr.Columns;
import org.probsparql.expr.Given;

/**
 * A literal is a new input of a formula at each place. So in a pattern for SERVICE that has draws, a
 * {@link Given} gets its variable back, from a VALUES under the expression. In any other it becomes a literal.
 */
record Naming(boolean restores, String suffix) {
    static Op apply(Op pattern) {
        return new Naming(draws(pattern), "").name(pattern);
    }

    private static boolean draws(Op pattern) {
        return Ops.contains(pattern, op -> op instanceof OpService nested
                ? draws(nested.getSubOp())
                : Ops.expressions(op).stream().anyMatch(Naming::draws));
    }

    private static boolean draws(Expr expr) {
        if (expr instanceof ExprFunctionOp exists)
            return draws(exists.getGraphPattern());
        return expr instanceof E_Function call && Calls.isOurs(call.getFunctionIRI())
                        && Vocabulary.ON_DRAWS.contains(call.getFunctionIRI().substring(Vocabulary.PROB.length()))
                || expr instanceof ExprFunction function && function.getArgs().stream().anyMatch(Naming::draws);
    }

    private Op name(Op op) {
        if (op instanceof OpService nested)
            return nested.copy(name(nested.getSubOp()));
        if (op instanceof OpMinus minus) // its sides must not come to share a variable
            return minus.copy(name(minus.getLeft()), new Naming(restores, suffix + "*").name(minus.getRight()));
        BindingBuilder values = Binding.builder();
        Op named = Ops.mapExpressions(Ops.mapPatterns(Ops.mapChildren(op, this::name), this::name), expr -> name(expr, values));
        if (values.isEmpty())
            return named;
        Binding row = values.build();
        Table table = TableFactory.create(new ArrayList<>(Iter.toList(row.vars())));
        table.addBinding(row);
        List<Op> operands = Ops.children(named);
        Op input = OpJoin.create(operands.getFirst(), OpTable.create(table));
        return named instanceof Op2 optional ? optional.copy(input, operands.getLast()) : ((Op1) named).copy(input);
    }

    private Expr name(Expr expr, BindingBuilder values) {
        if (expr instanceof Given given) {
            if (!restores)
                return given.value();
            Var variable = Var.alloc(given.variable().getVarName() + suffix);
            values.set(variable, given.value().asNode());
            return new ExprVar(variable);
        }
        if (!(expr instanceof ExprFunction function) || function.numArgs() == 0 || expr instanceof ExprFunctionOp)
            return expr;
        ExprList operands = new ExprList();
        for (Expr operand : function.getArgs())
            operands.add(name(operand, values));
        return Columns.copy(function, operands);
    }
}
