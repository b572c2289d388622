package org.probsparql.formula;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.ExprFunction;
import org.apache.jena.sparql.expr.NodeValue;
import org.probsparql.bridge.Value;
import org.probsparql.expr.Arguments;
import org.probsparql.expr.Call;
import org.probsparql.expr.Columns;
import org.probsparql.formula.Program.Instruction;
import org.probsparql.formula.Step.Kind;

/** One row's formula, written out from its cells: the code of a {@link Program}, and the values that it takes. */
final class Listing {
    private static final Instruction PLAIN = new Instruction("plain", null, List.of()), ARGUMENT = new Instruction("argument", null, List.of());
    private static final int OPEN = -1;

    final List<Instruction> code = new ArrayList<>();
    final List<Value> values = new ArrayList<>();
    /** Why the row has no answer, or null. */
    String error;
    private final Formula formula;
    private final Binding row;
    /** One variable is one instruction, however many places and BINDs read it. */
    private final Map<Var, Integer> variables = new HashMap<>();
    /** The variable by which a derivative is taken, if it is a plain number. What depends on it must stay a formula. */
    private final Var parameter;

    /**
     * Whether it only checks a formula that is defined whatever its draws are. The BINDs that it reads have been
     * checked already, so any number can stand for one, and a chain of them costs no more than its length.
     */
    private final boolean isShallow;

    Listing(Formula formula, Steps steps, Object[] cells, Binding row) {
        List<Step> roots = steps.roots;
        this.isShallow = formula.isCheck() && steps.all.stream().allMatch(step -> cells[step.index] != step || isTotal(step, cells));
        this.formula = formula;
        this.row = row;
        Step last = roots.getLast();
        this.parameter = formula.takesInput() && last.kind == Kind.VARIABLE && cells[last.index] instanceof NodeValue ? last.reading.variable() : null;
        List<Integer> operands = new ArrayList<>();
        for (Step root : roots)
            operands.add(formula.wantsCondition(operands.size()) ? condition(root, cells, formula) : write(root, cells, formula));
        if (values.isEmpty())
            take(PLAIN, new Value.Truth(true)); // a frame has as many rows as its columns
        add(new Instruction(formula.isCheck() ? "defined" : "prob:" + formula.name(), null, operands));
    }

    private static boolean isTotal(Step step, Object[] cells) {
        return step.operation.equals("/") ? cells[step.operands.getLast().index] instanceof NodeValue : Operations.isTotal(step.operation);
    }

    private int write(Step step, Object[] cells, ExprFunction taker) {
        Object cell = cells[step.index];
        if (cell instanceof NodeValue value && !value.isNumber() && !value.isBoolean())
            return fail(Operations.written(taker) + " is given " + describe(value) + ", not a number or a distribution");
        if (step.kind == Kind.VARIABLE && (!(cell instanceof NodeValue) || step.reading.variable().equals(parameter)))
            return variable(step, cell, taker);
        if (cell instanceof Value.Parsed parsed)
            return take(new Instruction("input", step, List.of()), parsed);
        if (cell instanceof Step random)
            return random == step ? operation(step, cells) : write(random, cells, taker);
        NodeValue value = (NodeValue) cell;
        if (value.isNumber() && parameter != null && step.reads(parameter))
            return differentiable(step, cells, taker);
        return step.expr.isConstant() && value.isNumber() ? add(new Instruction("constant", step, List.of())) : take(PLAIN, Arguments.plain(value));
    }

    private int variable(Step step, Object cell, ExprFunction taker) {
        Var variable = step.reading.variable();
        Integer known = variables.putIfAbsent(variable, OPEN);
        if (known != null && known != OPEN)
            return known;
        // A join can make two variables stand for each other. The second time round, one is what its cell holds.
        Definition.Held joined = known == null ? formula.joinedDefinition(variable, row) : null;
        int written = switch (joined != null ? joined : cell) {
            case Definition.Held held when isShallow && Operations.givesNumber(held.root().operation) -> take(PLAIN, new Value.Real(1));
            case Definition.Held held -> add(new Instruction("variable", step, List.of(write(held.root(), held.cells(), taker))));
            case Value.Parsed parsed -> take(new Instruction("input", step, List.of()), parsed);
            default -> take(PLAIN, Arguments.plain((NodeValue) cell));
        };
        variables.put(variable, written);
        return written;
    }

    private int operation(Step step, Object[] cells) {
        List<Integer> operands = new ArrayList<>(step.operands.size());
        for (Step operand : step.operands) {
            if (step.wantsCondition(operands.size()))
                operands.add(condition(operand, cells, step.function()));
            else if (step.kind == Kind.TRANSFORM && !operands.isEmpty() && (parameter == null || !operand.reads(parameter)))
                operands.add(take(ARGUMENT, Arguments.plain(((Call) step.expr).asArgument(operands.size(), (NodeValue) cells[operand.index]))));
            else
                operands.add(write(operand, cells, step.function()));
        }
        return add(new Instruction(step.operation, null, operands));
    }

    private int differentiable(Step step, Object[] cells, ExprFunction taker) {
        if (step.kind != Kind.OPERATION && !(step.expr instanceof Call call && call.isConversion()))
            return fail(Operations.written(step.function()) + " has no derivative that a formula knows");
        if (!step.operation.equals("if"))
            return operation(step, cells);
        return write(step.operands.get(Columns.is(true, (NodeValue) cells[step.operands.getFirst().index]) ? 1 : 2), cells, taker);
    }

    private int condition(Step step, Object[] cells, ExprFunction taker) {
        if (!(cells[step.index] instanceof NodeValue value))
            return write(step, cells, taker);
        boolean holds = Columns.is(true, value);
        return holds || Columns.is(false, value)
                ? take(PLAIN, new Value.Truth(holds))
                : fail(Operations.written(taker) + " is given " + describe(value) + ", not a condition");
    }

    private static String describe(NodeValue value) {
        if (value.isString() || value.isLangString())
            return "a string";
        return value.isLiteral() ? "a literal of type <" + value.getDatatypeURI() + ">" : "a resource";
    }

    private int take(Instruction instruction, Value value) {
        if (value instanceof Value.Undefined undefined)
            return fail(undefined.label());
        values.add(value);
        return add(instruction);
    }

    private int add(Instruction instruction) {
        code.add(instruction);
        return code.size() - 1;
    }

    private int fail(String reason) {
        if (error == null)
            error = reason;
        return 0;
    }
}
