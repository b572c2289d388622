package org.probsparql.formula;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.NodeValue;
import org.probsparql.bridge.Bridge;
import org.probsparql.expr.Call;
import org.probsparql.expr.Given;
import org.probsparql.formula.Step.Kind;

/** Reads a formula and all that it sees through before the query runs, and refuses what the text shows to be wrong. */
public final class Survey {
    /** As in {@code formulas/tree.py}, which checks again for the rows. */
    private static final int MOST_INPUTS = 1_000, MOST_OPERATIONS = 10_000;

    /** The variables that a BIND read as inputs, and that a later join gave an assignment to see through. */
    final Map<Var, Reading> joined = new LinkedHashMap<>();
    private final Formula formula;
    private final Function<Var, Reading> scope;
    private final Bridge bridge;
    private final Set<Assignment> passed = new HashSet<>();
    private final Set<Var> inputVariables = new HashSet<>();
    private final Deque<Visit> waiting = new ArrayDeque<>();
    private int inputPlaces, operations;

    /** Of a variable's several assignments a row may go through one, so none of them counts towards the limits. */
    private record Visit(Steps steps, boolean counts) {}

    /** What some steps hold themselves. It is kept, since each link of a chain of BINDs reads all those before it. */
    record Contents(int inputPlaces, int operations, List<Step> variables, boolean[] draws) {}

    Survey(Formula formula, Steps steps, Function<Var, Reading> scope, Bridge bridge) {
        this.formula = formula;
        this.scope = scope;
        this.bridge = bridge;
        bridge.cancellation().check();
        if (formula.takesInput() && !Steps.isVariable(formula.getArg(2)) && steps.roots.get(1).kind != Kind.TRANSFORM)
            throw refuse("the second argument of prob:" + formula.name() + " must be a variable, or a prob:marginal of one");
        for (waiting.add(new Visit(steps, true)); !waiting.isEmpty();)
            read(waiting.remove());
        limit(inputPlaces + inputVariables.size(), MOST_INPUTS, "inputs");
        limit(operations, MOST_OPERATIONS, "operations");
    }

    /** Whether the text shows that this ordinary expression gives a distribution. */
    public static boolean showsDraw(Expr expr, Map<Var, Reading> scope, Bridge bridge) {
        if (expr.isVariable()) {
            List<Assignment> assignments = Origins.reading(expr, scope).assignments();
            return !assignments.isEmpty() && assignments.stream().allMatch(assignment -> assignment.showsDraw);
        }
        if (expr instanceof Call call && call.isConversion())
            return showsDraw(call.getArg(1), scope, bridge);
        Expr value = expr instanceof Given given ? given.value() : expr;
        return value instanceof Call call ? call.returnsDistribution() : value instanceof NodeValue constant && bridge.isDistribution(constant);
    }

    /** Whether a formula that holds this expression takes its operands as draws, and not as literals. */
    public static boolean opens(Expr expr) {
        return Steps.kindOf(expr) != Kind.LEAF;
    }

    private void read(Visit visit) {
        if (visit.steps.contents == null)
            visit.steps.contents = contents(visit.steps);
        Contents contents = visit.steps.contents;
        inputPlaces += visit.counts ? contents.inputPlaces : 0;
        operations += visit.counts ? contents.operations : 0;
        for (Step variable : contents.variables)
            follow(variable, contents.draws[variable.index], visit.counts);
    }

    private Contents contents(Steps steps) {
        boolean[] draws = new boolean[steps.all.size()], plain = new boolean[draws.length];
        List<Step> variables = new ArrayList<>();
        int places = 0, applied = 0;
        for (Step step : steps.all) {
            boolean isLeaf = step.operands.isEmpty();
            draws[step.index] = (isLeaf || step.kind == Kind.TRANSFORM) && showsDraw(step.expr, step.scope, bridge);
            plain[step.index] = step.kind == Kind.LEAF ? !draws[step.index] : !isLeaf;
            for (int i = 0; i < step.operands.size(); i++) {
                Step operand = step.operands.get(i);
                if (draws[operand.index] && (step.kind == Kind.FUNCTION || step.kind == Kind.TRANSFORM && i > 0))
                    throw refuse(Operations.refusal(step.function()));
                draws[step.index] |= draws[operand.index];
                plain[step.index] &= step.kind == Kind.FUNCTION || plain[operand.index];
            }
            if (step.kind == Kind.VARIABLE)
                variables.add(step);
            else if (!plain[step.index] && isLeaf)
                places++;
            else if (!plain[step.index])
                applied += step.kind == Kind.OPERATION ? Math.max(step.operands.size() - (step.wantsCondition(0) ? 2 : 1), 1) : 1;
        }
        return new Contents(places, applied, variables, draws);
    }

    private void follow(Step step, boolean isDraw, boolean counts) {
        Reading reading = step.reading, here = step.expr.isVariable() ? scope.apply(reading.variable()) : reading;
        if (reading.assignments() != here.assignments() && !reading.transparent().containsAll(here.transparent()))
            joined.put(reading.variable(), reading = here);
        boolean isInput = true;
        for (Assignment assignment : reading.assignments()) {
            isInput &= !assignment.isTransparent();
            if (assignment.isTransparent() && passed.add(assignment)) {
                assignment.isSeenThrough = true;
                waiting.add(new Visit(assignment.steps, counts && reading.assignments().size() == 1));
            }
        }
        if (isInput && isDraw && counts)
            inputVariables.add(reading.variable());
    }

    private void limit(int size, int most, String what) {
        if (size > most)
            throw refuse(String.format(Locale.ROOT, "the formula has %,d %s, over the limit of %,d", size, what, most));
    }

    private RuntimeException refuse(String reason) {
        return bridge.refusal(formula.name(), reason);
    }
}
