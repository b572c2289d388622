package org.probsparql.formula;

import com.google.gson.JsonArray;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.Rename;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.NodeValue;
import org.probsparql.expr.Scalar;
import org.probsparql.formula.Step.Kind;

/**
 * The random part of a formula as straight code, for all the rows that take the same way through its guards
 * and BINDs. {@code functions/lowering.py} reads its text, and gives the instructions.
 */
final class Program {
    /** Its operands are earlier instructions. The step is null if it adds nothing to the operation. */
    record Instruction(String operation, Step step, List<Integer> operands) {}

    private static final int NAME_WIDTH = 60;

    final String text;
    final Origins origins;

    Program(List<Instruction> code) {
        JsonArray instructions = new JsonArray();
        List<List<Reading>> inputs = new ArrayList<>();
        for (Instruction instruction : code) {
            JsonArray fields = new JsonArray();
            fields.add(instruction.operation);
            fields.add(label(instruction));
            instruction.operands.forEach(fields::add);
            instructions.add(fields);
            if (instruction.operation.equals("input"))
                inputs.add(sources(instruction.step));
        }
        text = instructions.toString();
        origins = new Origins(inputs);
    }

    /** A variable is an input only in rows that went through none of its transparent assignments. */
    private static List<Reading> sources(Step input) {
        if (input.kind != Kind.VARIABLE)
            return Origins.sources(input.expr, input.scope);
        List<Assignment> opaque = input.reading.assignments().stream().filter(each -> !each.isTransparent()).toList();
        return List.of(new Reading(input.reading.variable(), input.reading.level(), opaque));
    }

    private static String label(Instruction instruction) {
        Step step = instruction.step;
        if (step == null)
            return "";
        if (instruction.operation.equals("constant"))
            return Double.toString(step.expr.getConstant().getDouble());
        if (step.kind == Kind.VARIABLE)
            return Var.isNamedVar(Rename.reverseVarRename(step.reading.variable())) ? name(step.reading.variable()) : "aggregate";
        String text = show(step.expr);
        return text.length() <= NAME_WIDTH ? text : text.substring(0, text.offsetByCodePoints(0, NAME_WIDTH / 2)) + "...";
    }

    private static String name(Var variable) {
        return Rename.reverseVarRename(variable).getName();
    }

    /** An input that has no variable, much as it is written. */
    private static String show(Expr expr) {
        if (Steps.isVariable(expr))
            return "?" + name(Origins.reading(expr, Map.of()).variable());
        if (expr instanceof NodeValue constant)
            return constant.isNumber() ? constant.asNode().getLiteralLexicalForm() : constant.isString() ? constant.toString() : "literal";
        List<Expr> arguments = expr instanceof Formula formula ? formula.written() : expr.getFunction().getArgs();
        List<String> shown = arguments.stream().map(Program::show).toList();
        if (expr instanceof Scalar)
            return shown.getFirst();
        String function = Operations.written(expr.getFunction());
        return expr.getFunction().getOpName() != null && shown.size() == 2
                ? "(" + String.join(" " + function + " ", shown) + ")"
                : function + "(" + String.join(", ", shown) + ")";
    }
}
