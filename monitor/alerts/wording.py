"""What each alert says happened, and what to do, in English and Russian."""

from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.alerts.alert import Alert, Event, Kind


class Wording(NamedTuple):
    title: str
    happened: str
    action: str


_ENGLISH = {
    Kind.RUNNING_OVER_TRIP: Wording(
        "Machine running in gas over the trip level",
        "{signal} read {value} against a trip level of {limit}, and the machine kept running.",
        "Have the machine stopped and the face's power cut now, then follow the mine's gassing "
        "procedure. Have the gas protection checked before any restart.",
    ),
    Kind.GAS_OVER_TRIP: Wording(
        "Methane over the trip level",
        "{subject} read {value}; the trip level is {limit}.",
        "Confirm that power is off and follow the mine's gassing procedure.",
    ),
    Kind.PROTECTION_TRIPPED: Wording(
        "Gas protection tripped",
        "The gas protection signals that it has cut the face's power.",
        "Confirm with the crew. Allow a restart only when every sensor is below its clear level.",
    ),
    Kind.GAS_OVER_WARN: Wording(
        "Methane over the warning level",
        "{subject} read {value}; the warning level is {limit}.",
        "Tell the crew to slow down or stop cutting, and check the airflow.",
    ),
    Kind.RATE_RISING: Wording(
        "Gas stoppages are becoming more frequent",
        "{rate_after} a shift since {since}, up from {rate_before}: more than chance explains. "
        "On just the {shifts} working shifts from {start}, k is {k}.",
        "Tell the ventilation engineer. Consider more degassing, advance drilling, slower haulage "
        "or one-way cutting, and record the measure taken.",
    ),
    Kind.COST_RISING: Wording(
        "The cost risk is rising",
        "Gas stoppages have cost {rate_after} a shift since {since}, up from {rate_before}.",
        "Tell the ventilation engineer. Check whether stoppages are more frequent, or ventilation "
        "or restarts take longer.",
    ),
    Kind.K_WATCH: Wording(
        "k is above 1",
        "k is {k} (95 % interval {k_low} to {k_high}). A steady face shows this half the time.",
        "Watch the next shifts. Act if the alert on more frequent stoppages follows.",
    ),
    Kind.SENSOR_FAULT: Wording(
        "Sensor gives no valid value",
        "{subject} {quality}.",
        "Do not rely on it. Have the place checked by other means and call an electrician.",
    ),
    Kind.SENSOR_SILENT: Wording(
        "Sensor is silent",
        "No fresh reading of {subject}, although its link is up. Last reading: {heard_at}.",
        "Do not rely on it. Have the sensor, its cable and its clock checked.",
    ),
    Kind.LINK_LOST: Wording(
        "Link lost",
        "No contact with {subject} ({detail}). Its signals are unknown.",
        "Watch those places on the gas protection's own console, and have the link checked.",
    ),
    Kind.JOURNAL_FAILING: Wording(
        "The journal is failing",
        "The record is not safe: {detail}. Detection goes on from memory.",
        "Call the administrator now: free disk space or restore a backup. Do not restart the "
        "monitor before space is freed.",
    ),
    Kind.DISK_LOW: Wording(
        "Disk nearly full",
        "{free_mb} MB are free on the journal's disk.",
        "Ask the administrator to free space or shorten keep_readings.",
    ),
    Kind.OUTPUT_FAILING: Wording(
        "Data is not being delivered",
        "{subject} does not take data ({detail}). It is kept and will be sent later.",
        "Ask the administrator to check that service and its credentials.",
    ),
    Kind.TASK_FAILING: Wording(
        "Part of the monitor failed",
        "The task {subject} failed ({detail}) and is being restarted.",
        "Give the administrator the monitor's log.",
    ),
    Kind.CLOCK_STEPPED: Wording(
        "The computer's clock jumped",
        "The system clock differs from the monitor's own time by {offset_s} s.",
        "Ask the administrator to check time synchronisation.",
    ),
}

_RUSSIAN = {
    Kind.RUNNING_OVER_TRIP: Wording(
        "Комбайн работает при метане выше порога отключения",
        "{signal}: {value} при пороге отключения {limit}, а комбайн продолжал работать.",
        "Немедленно остановите комбайн и снимите напряжение, затем действуйте по регламенту "
        "разгазирования. До пуска проверьте газовую защиту.",
    ),
    Kind.GAS_OVER_TRIP: Wording(
        "Метан выше порога отключения",
        "{subject}: {value}; порог отключения {limit}.",
        "Убедитесь, что напряжение снято, и действуйте по регламенту разгазирования.",
    ),
    Kind.PROTECTION_TRIPPED: Wording(
        "Сработала газовая защита",
        "Газовая защита сообщает, что напряжение в забое снято.",
        "Свяжитесь с бригадой. Разрешайте пуск, только когда все датчики ниже порога возврата.",
    ),
    Kind.GAS_OVER_WARN: Wording(
        "Метан выше предупредительного порога",
        "{subject}: {value}; предупредительный порог {limit}.",
        "Передайте бригаде снизить подачу или остановить выемку и проверьте расход воздуха.",
    ),
    Kind.RATE_RISING: Wording(
        "Остановки по газу учащаются",
        "С {since} — {rate_after} за смену против {rate_before}: случайностью это не объяснить. "
        "Только по рабочим сменам с {start} (их {shifts}) k = {k}.",
        "Сообщите инженеру по аэрологической безопасности. Рассмотрите дегазацию, опережающее "
        "бурение, снижение подачи или одностороннюю выемку и запишите принятую меру.",
    ),
    Kind.COST_RISING: Wording(
        "Стоимостная мера риска растёт",
        "С {since} остановки по газу обходятся в {rate_after} за смену против {rate_before}.",
        "Сообщите инженеру по аэрологической безопасности. Выясните, что выросло: число "
        "остановок, время проветривания или время пуска.",
    ),
    Kind.K_WATCH: Wording(
        "k больше 1",
        "k = {k} (95 %-й интервал от {k_low} до {k_high}). В устойчивом забое так бывает в "
        "половине смен.",
        "Следите за ближайшими сменами. Принимайте меры, если появится сигнал об учащении.",
    ),
    Kind.SENSOR_FAULT: Wording(
        "Датчик не даёт достоверных показаний",
        "{subject} {quality}.",
        "Не полагайтесь на него. Организуйте другой контроль и вызовите электрослесаря.",
    ),
    Kind.SENSOR_SILENT: Wording(
        "Датчик молчит",
        "Связь есть, но свежих показаний {subject} нет. Последнее: {heard_at}.",
        "Не полагайтесь на него. Нужно проверить датчик, его кабель и часы.",
    ),
    Kind.LINK_LOST: Wording(
        "Нет связи",
        "Нет связи с {subject} ({detail}). Состояние его сигналов неизвестно.",
        "Следите за этими точками по пульту газовой защиты и поручите проверить связь.",
    ),
    Kind.JOURNAL_FAILING: Wording(
        "Отказ журнала",
        "Запись под угрозой: {detail}. Контроль продолжается в памяти.",
        "Срочно вызовите администратора: нужно освободить диск или восстановить копию. Не "
        "перезапускайте монитор, пока место не освобождено.",
    ),
    Kind.DISK_LOW: Wording(
        "Диск почти заполнен",
        "На диске журнала свободно {free_mb} МБ.",
        "Попросите администратора освободить место или уменьшить keep_readings.",
    ),
    Kind.OUTPUT_FAILING: Wording(
        "Данные не доставляются",
        "{subject} не принимает данные ({detail}). Они сохранены и будут отправлены позже.",
        "Попросите администратора проверить эту службу и её учётные данные.",
    ),
    Kind.TASK_FAILING: Wording(
        "Сбой части монитора",
        "Задача {subject} завершилась с ошибкой ({detail}) и перезапускается.",
        "Передайте администратору протокол работы монитора.",
    ),
    Kind.CLOCK_STEPPED: Wording(
        "Скачок системных часов",
        "Системные часы расходятся с собственным временем монитора на {offset_s} с.",
        "Попросите администратора проверить синхронизацию времени.",
    ),
}

_WORDS = {
    "over_range": ("over its range", "выше диапазона"),
    "never": ("none", "не поступало"),
    "fault": (
        "reports a fault or an impossible value",
        "сообщает об отказе или даёт невозможное значение",
    ),
    "calibrating": ("has been in calibration for an hour", "уже час находится в режиме калибровки"),
    Event.ACKNOWLEDGED: ("Acknowledged", "Квитировано"),
    Event.CLEARED: ("Cleared", "Снято"),
    Event.SHELVED: ("Shelved", "Отложено"),
    Event.UNSHELVED: ("Still active", "По-прежнему активно"),
}


def describe(alert: Alert, language: str, zone: ZoneInfo, currency: str) -> Wording:
    """Plain text: whoever shows it escapes it."""
    russian = language == "ru"
    figures = {"subject": alert.subject}
    for name, value in alert.details.items():
        if name == "quality":
            figures[name] = _WORDS[str(value)][russian]
        elif isinstance(value, str):
            figures[name] = value
        elif value is None:
            word = {"value": "over_range", "heard_at": "never"}.get(name)
            figures[name] = _WORDS[word][russian] if word else "–"
        elif name in ("start", "end", "since") or name.endswith("_at"):
            layout = "%d.%m.%Y %H:%M" if russian else "%Y-%m-%d %H:%M"
            figures[name] = datetime.fromtimestamp(value, zone).strftime(layout)
        elif alert.kind is Kind.COST_RISING and name.startswith("rate_"):
            figures[name] = f"{value:,.0f}".replace(",", "\u00a0") + f" {currency}"
        else:
            figures[name] = _number(name, value).replace(".", "," if russian else ".")
    wording = (_RUSSIAN if russian else _ENGLISH)[alert.kind]
    return wording._replace(happened=wording.happened.format_map(figures))


def headline(alert: Alert, event: Event, wording: Wording, language: str) -> str:
    """One line for a notification."""
    title = f"{alert.face}: {wording.title}" if alert.face else wording.title
    return title if event is Event.RAISED else f"{_WORDS[event][language == 'ru']} — {title}"


def _number(name: str, value: float) -> str:
    if name in ("value", "limit"):
        return f"{value:.2f}\u00a0%"
    return f"{value:.2f}" if name.startswith(("k", "rate_")) else f"{value:.0f}"
