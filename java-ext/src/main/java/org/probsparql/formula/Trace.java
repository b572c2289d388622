package org.probsparql.formula;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.E_Coalesce;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.bridge.Bridge;
import org.probsparql.bridge.Value;
import org.probsparql.expr.Arguments;
import org.probsparql.expr.Call;
import org.probsparql.expr.Columns;
import org.probsparql.formula.Step.Kind;

/**
 * Evaluates all that is plain in a formula, as ordinary SPARQL, on a batch. Each row gets a cell for each step:
 * <ul>
 * <li>a {@link NodeValue}: a plain value;
 * <li>a {@link Value.Parsed}: an input;
 * <li>a {@link Definition.Held}: a variable that stands for an expression;
 * <li>a {@link Step}: a random value, which is that step's operation on its operands' cells, or that step's own cell;
 * <li>a {@link Value.Undefined}: an error that becomes a warning unless COALESCE or the like absorbs it;
 * <li>null: not reached, unbound, or an error that has had its warning.
 * </ul>
 */
final class Trace {
    final Object[][] cells;
    private final String function;
    private final List<Binding> rows;
    private final FunctionEnv env;
    private final Bridge bridge;

    Trace(String function, Steps steps, List<Binding> rows, FunctionEnv env) {
        this.function = function;
        this.rows = rows;
        this.env = env;
        this.bridge = Bridge.of(env);
        this.cells = new Object[rows.size()][steps.all.size()];
        int[] all = IntStream.range(0, rows.size()).toArray();
        steps.roots.forEach(root -> fill(root, all));
    }

    static boolean isRandom(Object cell) {
        return cell instanceof Step || cell instanceof Value.Parsed || cell instanceof Definition.Held;
    }

    static boolean isDefined(Object cell) {
        return cell != null && !(cell instanceof Value.Undefined);
    }

    private void fill(Step step, int[] reached) {
        if (reached.length == 0)
            return;
        bridge.cancellation().check();
        if (step.kind == Kind.VARIABLE) {
            variable(step, keep(reached, row -> cells[row][step.index] == null));
        } else if (step.kind == Kind.LEAF) {
            leaf(step, reached);
        } else {
            for (int i = 0; i < step.operands.size(); i++) {
                int operand = i;
                fill(step.operands.get(i), i == 0 ? reached : keep(reached, row -> reaches(step, operand, cells[row])));
            }
            plain(step, keep(reached, row -> !combine(step, row)));
        }
    }

    private void variable(Step step, int[] reached) {
        Var variable = step.reading.variable();
        List<Assignment> assignments = step.reading.transparent();
        int[] own = assignments.isEmpty()
                ? reached
                : keep(reached, row -> (cells[row][step.index] = Definition.heldBy(rows.get(row), assignments)) == null);
        if (!step.expr.isVariable()) {
            leaf(step, own);
            return;
        }
        Node[] literals = new Node[own.length];
        boolean holdsOthers = false;
        for (int i = 0; i < own.length; i++) {
            Node term = rows.get(own[i]).get(variable);
            if (bridge.isDistribution(term))
                literals[i] = term;
            else if (term != null)
                cells[own[i]][step.index] = NodeValue.makeNode(term);
            holdsOthers |= literals[i] == null && (term != null || assignments.isEmpty());
        }
        if (holdsOthers)
            bridge.holdsOthers(variable);
        inputs(step, own, literals);
    }

    private void leaf(Step step, int[] reached) {
        List<Binding> some = Columns.select(rows, reached);
        if (step.expr instanceof Call call)
            store(step, reached, Arguments.of(call, some, env));
        else
            store(step, reached, Columns.evaluate(step.expr, some, env));
    }

    /** A plain condition guards its operands, as it does outside a formula. */
    private static boolean reaches(Step step, int operand, Object[] cells) {
        if (step.expr instanceof E_Coalesce)
            return step.operands.stream().limit(operand).noneMatch(before -> isDefined(cells[before.index]));
        if (!step.wantsCondition(0))
            return true;
        Object first = cells[step.operands.getFirst().index];
        NodeValue condition = first instanceof NodeValue value ? value : null;
        if (step.operation.equals("if"))
            return isRandom(first) || Columns.is(operand == 1, condition);
        return !Columns.is(step.operation.equals("||"), condition);
    }

    /** Fills the cell if an operand that was reached is random, and says whether one is. */
    private boolean combine(Step step, int row) {
        Object[] own = cells[row];
        Object outcome = step;
        Step random = null;
        for (int i = step.operands.size() - 1; i >= 0; i--) {
            if (i > 0 && !reaches(step, i, own))
                continue;
            Step operand = step.operands.get(i);
            if (!isDefined(own[operand.index]))
                outcome = own[operand.index];
            if (!isRandom(own[operand.index]))
                continue;
            if (step.kind == Kind.FUNCTION || step.kind == Kind.TRANSFORM && i > 0) {
                bridge.warn(function, Operations.refusal(step.function()), 1, rows.get(row));
                return true;
            }
            random = operand;
        }
        boolean isChosen = "if".equals(step.operation) && own[step.operands.getFirst().index] instanceof NodeValue;
        if (random != null)
            own[step.index] = isChosen ? random : outcome;
        return random != null;
    }

    private void plain(Step step, int[] reached) {
        if (reached.length == 0)
            return;
        List<Binding> some = Columns.select(rows, reached);
        List<NodeValue[]> operands = new ArrayList<>();
        for (Step operand : step.operands)
            operands.add(IntStream.of(reached)
                    .mapToObj(row -> cells[row][operand.index] instanceof NodeValue value ? value : null).toArray(NodeValue[]::new));
        if (step.expr instanceof Call call)
            store(step, reached, call.apply(arguments(call, operands), some, env, false).getFirst());
        else
            store(step, reached, Columns.apply(step.function(), operands, some, env));
        for (int row : reached)
            if (cells[row][step.index] == null)
                cells[row][step.index] = cause(step, cells[row]);
    }

    private List<Value[]> arguments(Call call, List<NodeValue[]> operands) {
        return IntStream.range(0, operands.size()).mapToObj(place -> call.asArguments(place, operands.get(place), bridge)).toList();
    }

    /** The error of the first operand that has one, or else the step's own. */
    private static Object cause(Step step, Object[] cells) {
        for (int i = 0; i < step.operands.size(); i++)
            if ((i == 0 || reaches(step, i, cells)) && !isDefined(cells[step.operands.get(i).index]))
                return cells[step.operands.get(i).index];
        return step.expr instanceof Call ? null : new Value.Undefined(Operations.written(step.function()) + " is undefined for its plain operands");
    }

    private void store(Step step, int[] reached, Value[] values) {
        for (int i = 0; i < reached.length; i++)
            cells[reached[i]][step.index] = values[i] instanceof Value.Parsed ? values[i] : Call.plain(values[i]);
    }

    private void store(Step step, int[] reached, NodeValue[] values) {
        Node[] literals = new Node[reached.length];
        for (int i = 0; i < reached.length; i++) {
            cells[reached[i]][step.index] = values[i];
            literals[i] = bridge.isDistribution(values[i]) ? values[i].asNode() : null;
        }
        inputs(step, reached, literals);
    }

    private void inputs(Step step, int[] reached, Node[] literals) {
        Value[] parsed = bridge.parse(literals);
        for (int i = 0; i < reached.length; i++)
            if (parsed[i] != null)
                cells[reached[i]][step.index] = parsed[i];
    }

    private static int[] keep(int[] rows, IntPredicate holds) {
        int[] places = Columns.where(rows.length, i -> holds.test(rows[i]));
        Arrays.setAll(places, i -> rows[places[i]]);
        return places;
    }
}
