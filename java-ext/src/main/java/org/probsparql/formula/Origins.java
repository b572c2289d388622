package org.probsparql.formula;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.Rename;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.E_Coalesce;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction;
import org.probsparql.bridge.Bridge;
import org.probsparql.expr.Call;
import org.probsparql.expr.Given;
import org.probsparql.expr.Scalar;

/** Operands that count as independent, with the variables that each comes from. It gives notice where two share one. */
public final class Origins {
    private record Name(Var variable, int level) {}

    private final List<List<Reading>> operands;
    private final boolean mayShare;

    Origins(List<List<Reading>> operands) {
        this.operands = operands;
        this.mayShare = shared(variable -> true).isPresent();
    }

    /** The variables whose distributions may go into this expression's. A number taken from one carries nothing on. */
    public static List<Reading> sources(Expr expr, Map<Var, Reading> scope) {
        List<Reading> sources = new ArrayList<>();
        collect(expr, scope, sources);
        return sources;
    }

    private static void collect(Expr expr, Map<Var, Reading> scope, List<Reading> sources) {
        if (expr.isVariable() || expr instanceof Given given && !given.value().isNumber())
            sources.add(reading(expr, scope));
        else if (expr instanceof Call call && call.isConversion())
            collect(call.getArg(1), scope, sources);
        else if (expr instanceof ExprFunction function && passesOn(function))
            (function instanceof Formula formula ? formula.written() : function.getArgs()).forEach(each -> collect(each, scope, sources));
    }

    private static boolean passesOn(ExprFunction function) {
        return function instanceof Call call && call.returnsDistribution() || function instanceof E_Coalesce
                || function instanceof Scalar || Operations.nameOf(function) != null;
    }

    static Reading reading(Expr variable, Map<Var, Reading> scope) {
        if (variable instanceof Given given)
            return new Reading(given.variable(), 0, List.of());
        return scope.getOrDefault(variable.asVar(), new Reading(variable.asVar(), 0, List.of()));
    }

    void notice(String function, String what, List<Binding> rows, Bridge bridge) {
        if (!mayShare)
            return;
        for (Binding row : rows) {
            // What a subquery or a group has dropped from the row is judged by the values that it was seen to hold.
            shared(var -> row.contains(var) ? bridge.isDistribution(row.get(var)) : !bridge.heldOthers(var))
                    .ifPresent(var -> bridge.notice(function, reason(what, Rename.reverseVarRename(var)), 1, row));
        }
    }

    private static String reason(String what, Node variable) {
        return what.formatted(Var.isNamedVar(variable) ? variable : "one aggregate");
    }

    private Optional<Var> shared(Predicate<Var> isDistribution) {
        Map<Name, Integer> owners = new HashMap<>();
        for (int operand = 0; operand < operands.size(); operand++) {
            Set<Assignment> passed = new HashSet<>();
            for (Deque<Reading> waiting = new ArrayDeque<>(operands.get(operand)); !waiting.isEmpty();) {
                Reading reading = waiting.remove();
                if (!isDistribution.test(reading.variable()))
                    continue;
                Integer owner = owners.put(new Name(reading.variable(), reading.level()), operand);
                if (owner != null && owner != operand)
                    return Optional.of(reading.variable());
                reading.assignments().stream().filter(passed::add).forEach(assignment -> waiting.addAll(assignment.sources));
            }
        }
        return Optional.empty();
    }
}
